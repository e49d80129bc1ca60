"""What a python-canopen program does with an ADV200, on any kind of bus."""

import queue

import canopen
import pytest
from canopen.profiles.p402 import BaseNode402
from harness import PATIENCE, drivesim, shared, until

NODE = 12
DRIVE = f"m=adv200-ds402:{NODE}"
CYCLE = 0.1  # s
RUN, TARGET_REACHED = 0x007F, 0x0400
OPT_BUS_FAULT, LIFE_GUARD_ERROR = 0xFF11, 0x8130


def eds_file(whose, folder):
    if whose == "vendor":
        return shared("vendor/adv200.eds")
    path = folder / "adv200.eds"
    path.write_text(drivesim("eds", "adv200-ds402").stdout)
    return path


class Drive(BaseNode402):
    """The master's cycle moves the daemon's manual clock, and runs whenever the library waits."""

    def __init__(self, daemon, eds):
        super().__init__(NODE, str(eds))
        self.daemon = daemon
        self.speeds = queue.SimpleQueue()

    def cycle(self, guard=True):
        """Gives the speed in the TPDO, whose arrival shows that all earlier frames have acted."""
        if guard:
            self.network.send_message(0x700 + NODE, b"", remote=True)
        self.network.sync.transmit()
        speed = self.speeds.get(timeout=PATIENCE)
        self.daemon.ctl("step", str(CYCLE))
        return speed

    def check_statusword(self, timeout=None):
        self.cycle()
        return self.statusword


def set_up(node):
    # The library's own time-outs are tenths of a second, which a busy machine can exceed.
    node.sdo.RESPONSE_TIMEOUT = PATIENCE
    node.TIMEOUT_SWITCH_STATE_SINGLE = node.TIMEOUT_SWITCH_STATE_FINAL = PATIENCE
    assert node.sdo[0x1000].raw == 0x192
    assert node.sdo[0x1018][1].raw == node.object_dictionary.device_information.vendor_number

    node.nmt.state = "PRE-OPERATIONAL"
    node.setup_402_state_machine()
    node.tpdo[1].trans_type = 1
    node.tpdo[1].save()
    node.tpdo[1].add_callback(lambda pdo: node.speeds.put(pdo[0x6044].raw))
    node.sdo[0x6048][1].raw, node.sdo[0x6048][2].raw = 1000, 2  # rpm, s
    node.sdo[0x2000 + 714][1].raw = 3.0  # s from 1500 rpm, in a quick stop
    node.sdo[0x100C].raw, node.sdo[0x100D].raw = 250, 4  # a life time of 1 s
    node.nmt.state = "OPERATIONAL"


def run_up(node):
    node.state = "OPERATION ENABLED"
    for _ in range(10):  # the motor magnetises
        node.cycle()
    node.rpdo[1][0x6042].raw = 1000
    node.controlword = RUN
    for n in range(20):
        speed = node.cycle()  # the regulator lags a little behind the ramp of 500 rpm/s
        assert speed == pytest.approx(500 * CYCLE * n, abs=10), f"{speed} rpm in cycle {n}"
        assert not node.statusword & TARGET_REACHED
    assert [node.cycle() for _ in range(5)][-1] == 1000
    assert node.statusword & TARGET_REACHED


def quick_stop(node):
    node.state = "QUICK STOP ACTIVE"
    speeds = [node.cycle() for _ in range(25)]
    assert speeds[5] - speeds[15] == pytest.approx(500, abs=2)
    assert speeds[-1] == node.sdo[0x6044].raw == 0
    assert node.state == "SWITCH ON DISABLED"


def stop_guarding(node):
    for _ in range(8):
        node.cycle(guard=False)
    assert node.state == "OPERATION ENABLED" and not node.emcy.log
    node.daemon.ctl("step", str(2 * CYCLE))

    (emcy,) = until(lambda: node.emcy.log)
    assert emcy.code == OPT_BUS_FAULT
    assert int.from_bytes(emcy.data[:2], "little") == LIFE_GUARD_ERROR
    assert node.sdo[0x6041].raw & 0x4F == 0x08


def run_stop_and_lose_the_master(daemon, eds, **bus):
    with canopen.Network().connect(**bus) as network:
        node = network.add_node(Drive(daemon, eds))
        set_up(node)
        node.cycle()
        assert node.state == "SWITCH ON DISABLED"
        run_up(node)
        quick_stop(node)
        node.state = "OPERATION ENABLED"
        stop_guarding(node)
