foreach name : ['beat', 'flood', 'ping', 'responder']
  executable(name, name + '.c', 'peer.c', dependencies: libev)
endforeach
