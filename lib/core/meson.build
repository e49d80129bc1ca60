lib_sources += files('alarms.c', 'device.c', 'error.c', 'frame.c', 'memory.c', 'options.c',
  'param.c', 'param_table.c', 'params.c', 'text.c')
unit_tests += 'param'
