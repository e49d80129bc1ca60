"""python-canopen as the SCW100's master, knowing it only from our EDS."""

import queue

import canopen
from harness import PATIENCE, drivesim


def test_it_remaps_the_pdos_and_runs_a_reversing_starter(start, tmp_path):
    eds = tmp_path / "scw100.eds"
    eds.write_text(drivesim("eds", "scw100").stdout)
    daemon = start("-d", "pumps=scw100:46", "--can", "emulated", "--slcan", 0)
    with canopen.Network().connect(**daemon.slcan_options()) as network:
        node = network.add_node(46, str(eds))
        node.sdo.RESPONSE_TIMEOUT = PATIENCE
        node.rpdo.read()
        node.tpdo.read()
        commands, status = node.rpdo[2], node.tpdo[1]
        for index in (0x2456, 0x2451, 0x244C):
            commands.add_variable(index)
        for index in (0x20CC, 0x20CD, 0x2098, 0x2099):  # starter 2: status, direction, counters
            status.add_variable(index)
        status.trans_type = 255
        node.rpdo.save()
        node.tpdo.save()

        seen = queue.Queue()
        status.add_callback(lambda pdo: seen.put(tuple(variable.raw for variable in pdo)))
        node.nmt.state = "OPERATIONAL"
        assert seen.get(timeout=PATIENCE) == (1, 0, 0, 0)

        for given, expected in [
            (0x244C, [(4, 0, 0, 0), (3, 0, 1, 0)]),
            (0x2456, [(2, 0, 1, 0), (1, 0, 1, 0)]),
            (0x2451, [(4, 1, 1, 0), (3, 1, 1, 1)]),
        ]:
            for variable in commands:
                variable.raw = 0b10 if variable.index == given else 0
            commands.transmit()
            assert [seen.get(timeout=PATIENCE) for _ in expected] == expected
    assert daemon.ctl("get", "pumps", "motor1") == -1
