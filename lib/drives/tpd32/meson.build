models += 'tpd32'
lib_sources += files('card.c', 'keypad.c', 'menus.c', 'parameters.c', 'protection.c',
  'regulation.c', 'sequence.c', 'tpd32.c', 'virtual_io.c')
unit_tests += ['tpd32', 'tpd32_card']
