protocols += 'devicenet'
lib_sources += files('connections.c', 'describe.c', 'explicit.c', 'fragments.c', 'objects.c',
  'poll.c', 'slave.c', 'values.c')
lib_sources += files('../../formats/devicenet_eds.c')
unit_tests += 'devicenet'
