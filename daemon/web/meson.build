daemon_sources += files('absent.c')
