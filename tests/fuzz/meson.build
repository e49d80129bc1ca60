# Built where the flags instrument the code for libFuzzer, as scripts/build-sanitized does. As a
# test, each runs a short seeded pass; scripts/fuzz runs them for longer.
fuzzers = {
  'config': 300, 'control': 2000, 'eds': 300, 'frames': 1500, 'log': 500, 'pico_plc': 1000,
  'profibus': 3000, 'profile': 200, 'sbc_serial': 2000, 'slcan': 50000, 'socketcand': 50000,
  'state': 1000,
}

fuzz_support = static_library('fuzz', 'fuzz.c', 'stir.c', dependencies: libdaemon,
  c_args: source_root)
foreach name, runs : fuzzers
  fuzzer = executable(name, name + '.c', link_with: fuzz_support, dependencies: libdaemon,
    c_args: source_root, link_args: '-fsanitize=fuzzer')
  test(name, find_program('../../scripts/fuzz'), args: [name, '-seed=1', '-runs=@0@'.format(runs)],
    env: {'FUZZ_FRESH': '1'}, depends: fuzzer, suite: 'fuzz', timeout: 600)
endforeach
