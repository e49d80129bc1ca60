# The simulation. Internal: it is not installed, and its interfaces may change.
lib_sources = []
unit_tests = []
lib_include = include_directories('.')

subdir('core')
subdir('physics')
subdir('protocols')
subdir('drives')
subdir('sim')
subdir('formats')

lib_needs = [libm, libconfig, jansson]
libdrivesim = declare_dependency(
  link_with: static_library('drivesim', lib_sources, dependencies: lib_needs,
    link_whole: [protocol_table, model_table]),
  include_directories: lib_include,
  dependencies: lib_needs,
)
