# A folder adds `x` to `protocols` for each `const struct protocol x_protocol` that it defines.
protocols = []
subdir('canopen')
subdir('devicenet')
subdir('profibus')
subdir('sbc')

table = ''
foreach name : protocols
  table += 'PROTOCOL(@0@) '.format(name)
endforeach
protocol_table = static_library('protocols', 'protocols.c', c_args: '-DPROTOCOLS=' + table,
  include_directories: lib_include)
