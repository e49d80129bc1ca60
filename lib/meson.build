# The simulation. Internal: it is not installed, and its interfaces may change.
lib_sources = []
unit_tests = []

subdir('core')
subdir('physics')

lib_include = include_directories('.')
lib_needs = [libm, libconfig, jansson]
libdrivesim = declare_dependency(
  link_with: static_library('drivesim', lib_sources, dependencies: lib_needs),
  include_directories: lib_include,
  dependencies: lib_needs,
)
