lib_sources += files('candump.c', 'cfg.c', 'cfg_text.c', 'config.c', 'devicenet_eds.c',
  'eds_defaults.c', 'eds_read.c', 'eds_text.c', 'eds_values.c', 'eds_write.c', 'files.c', 'gsd.c',
  'lines.c', 'profile.c', 'profile_params.c', 'state.c')
