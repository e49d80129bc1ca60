preload_dir = get_option('libdir') / 'drivesim'

# The way from the installed program to the library, so that a prefix can be moved.
preload_from_bindir = run_command('realpath', '--canonicalize-missing', '--no-symlinks',
  '--relative-to', get_option('prefix') / get_option('bindir'), get_option('prefix') / preload_dir,
  check: true).stdout().strip()
daemon_args += [
  '-DPRELOAD_NAME="libdrivesim-preload.so"',
  '-DPRELOAD_FROM_BINDIR="@0@"'.format(preload_from_bindir),
]
