project('drivesim', 'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 0.61',
  default_options: ['c_std=c11', 'warning_level=2', 'werror=true', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')

# Fused multiply-add rounds differently, and a recorded run must replay on any machine.
add_project_arguments('-D_GNU_SOURCE', '-ffp-contract=off', '-fno-math-errno',
  '-DDRIVESIM_VERSION="@0@"'.format(meson.project_version()),
  '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wformat=2', '-Wvla',
  '-Wno-missing-field-initializers', '-Wno-format-nonliteral',
  language: 'c')

libm = cc.find_library('m')
libconfig = dependency('libconfig')
jansson = dependency('jansson')

# The program looks for its profiles beside itself, so that it runs from the build folder too.
profile_dir = get_option('datadir') / 'drivesim' / 'profiles'
install_subdir('profiles', install_dir: profile_dir, strip_directory: true)
run_command('ln', '-sfn', meson.project_source_root() / 'profiles',
  meson.project_build_root() / 'profiles', check: true)

subdir('lib')
subdir('daemon')
drivesim = executable('drivesim', 'daemon/main.c', dependencies: libdaemon, install: true)
subdir('tests')
