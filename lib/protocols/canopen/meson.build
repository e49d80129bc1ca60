lib_sources += files('cia402.c')
