# systemd reads lib/systemd/system under /usr and /usr/local, whatever libdir is.
configure_file(input: 'drivesim@.service.in', output: 'drivesim@.service',
  configuration: {'bindir': get_option('prefix') / get_option('bindir')},
  install_dir: 'lib' / 'systemd' / 'system')

# Not where networkd looks: installing a program should not make a network interface.
install_data('80-vcan0.netdev', '80-vcan0.network', install_dir: data_dir / 'networkd')
