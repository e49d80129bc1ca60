cmocka = dependency('cmocka', required: get_option('tests'))

if cmocka.found()
  foreach name : unit_tests
    test(name, executable('test_' + name, 'unit' / 'test_' + name + '.c',
      dependencies: [libdrivesim, cmocka]), suite: 'unit', timeout: 120)
  endforeach
endif
