daemon_sources = files('say.c')
daemon_needs = [libdrivesim, cc.find_library('ev', has_headers: 'ev.h'), dependency('threads')]
daemon_args = []

subdir('ports')
subdir('preload')
subdir('web')

static_library('daemon', daemon_sources, dependencies: daemon_needs, c_args: daemon_args)
