"""What a python-canopen program does with an ADV200, on any kind of bus."""

import threading
import time
from contextlib import contextmanager

import canopen
from canopen.profiles.p402 import BaseNode402
from harness import PATIENCE, drivesim, shared, until

NODE = 12
DRIVE = f"m=adv200-ds402:{NODE}"
RUN, TARGET_REACHED = 0x007F, 0x0400
OPT_BUS_FAULT, LIFE_GUARD_ERROR = 0xFF11, 0x8130


def eds_file(whose, folder):
    if whose == "vendor":
        return shared("vendor/adv200.eds")
    path = folder / "adv200.eds"
    path.write_text(drivesim("eds", "adv200-ds402").stdout)
    return path


@contextmanager
def every(seconds, action):
    """On SocketCAN the library's periodic sending needs the kernel's BCM, which may be missing."""
    done = threading.Event()

    def repeat():
        while not done.wait(seconds):
            action()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def set_up(network, eds):
    node = network.add_node(BaseNode402(NODE, str(eds)))
    # The library's own time-outs are tenths of a second, which a busy machine can exceed.
    node.sdo.RESPONSE_TIMEOUT = node.TIMEOUT_CHECK_TPDO = PATIENCE
    node.TIMEOUT_SWITCH_STATE_SINGLE = node.TIMEOUT_SWITCH_STATE_FINAL = PATIENCE
    assert node.sdo[0x1000].raw == 0x192
    assert node.sdo[0x1018][1].raw == node.object_dictionary.device_information.vendor_number

    node.nmt.state = "PRE-OPERATIONAL"
    node.setup_402_state_machine()
    node.tpdo[1].trans_type = 1
    node.tpdo[1].save()
    node.sdo[0x6048][1].raw, node.sdo[0x6048][2].raw = 1000, 2  # rpm, s
    node.sdo[0x2000 + 714][1].raw = 2.0  # s from 1500 rpm, in a quick stop
    node.sdo[0x100C].raw, node.sdo[0x100D].raw = 500, 5
    node.nmt.state = "OPERATIONAL"
    return node


def run_up(node):
    speeds = []
    node.tpdo[1].add_callback(lambda pdo: speeds.append(pdo[0x6044].raw))
    node.state = "OPERATION ENABLED"

    started = time.monotonic()
    node.rpdo[1][0x6042].raw = 1000
    node.controlword = RUN
    until(lambda: node.statusword & TARGET_REACHED and speeds[-1] == 1000)
    assert time.monotonic() - started > 1.99
    rising = [speed for speed in speeds if 100 < speed < 900]
    assert len(set(rising)) > 5 and rising == sorted(rising)


def run_stop_and_lose_the_master(eds, **bus):
    with canopen.Network().connect(**bus) as network, every(0.02, network.sync.transmit):
        node = set_up(network, eds)
        with every(0.1, lambda: network.send_message(0x700 + NODE, b"", remote=True)):
            until(lambda: node.state == "SWITCH ON DISABLED")
            run_up(node)
            node.state = "QUICK STOP ACTIVE"
            until(lambda: node.state == "SWITCH ON DISABLED")
            until(lambda: node.sdo[0x6044].raw == 0)
            node.state = "OPERATION ENABLED"
            assert not node.emcy.log

        (emcy,) = until(lambda: node.emcy.log)
        assert emcy.code == OPT_BUS_FAULT
        assert int.from_bytes(emcy.data[:2], "little") == LIFE_GUARD_ERROR
        until(lambda: node.sdo[0x6041].raw & 0x4F == 0x08)
