"""python-canopen's BaseNode402 as the master of `cia402`, from the EDS that drivesim exports."""

import math

import canopen
import pytest
from canopen.profiles.p402 import BaseNode402
from harness import PATIENCE, drivesim, until

CONFIG = """
drives = ( { name = "axis"; profile = "cia402"; node = 5; set = { position = 0.25; };
             sensors = ( { input = "in2"; from = 0.6; to = 0.9; } ); } );
"""
TARGET_REACHED = 1 << 10
INERTIA = 4e-4  # kg m2
RATED_TORQUE = 1.4  # N m


class Axis:
    def __init__(self, daemon, node):
        self.daemon, self.node, self.sdo = daemon, node, node.sdo

    def enable(self, mode):
        self.node.op_mode = mode
        self.node.state = "OPERATION ENABLED"

    def step(self, seconds):
        self.sdo[0x1000].read()  # so that all that was sent before has arrived
        self.daemon.ctl("step", str(seconds))

    def is_reached_after(self, seconds):
        self.step(seconds - 0.005)
        early = self.node.statusword & TARGET_REACHED
        self.step(0.01)
        return not early and self.node.statusword & TARGET_REACHED

    def signal(self, name):
        return self.daemon.ctl("get", "axis", name)


@pytest.fixture
def connect(start, tmp_path):
    (tmp_path / "axis.cfg").write_text(CONFIG)
    (tmp_path / "axis.eds").write_text(drivesim("eds", "cia402").stdout)

    with canopen.Network() as network:

        def connect_at(clock):
            daemon = start("-c", tmp_path / "axis.cfg", "--slcan", "0", "--clock", clock)
            network.NOTIFIER_CYCLE = 0.02
            network.connect(**daemon.slcan_options())
            node = network.add_node(BaseNode402(5, str(tmp_path / "axis.eds")))
            node.sdo.RESPONSE_TIMEOUT = PATIENCE
            for name in dir(node):
                if name.startswith("TIMEOUT_"):
                    setattr(node, name, PATIENCE)
            return Axis(daemon, node)

        yield connect_at


@pytest.mark.parametrize("by_pdo", [False, True])
def test_it_homes(connect, by_pdo):
    axis = connect("realtime")
    if by_pdo:
        axis.node.nmt.state = "OPERATIONAL"
        axis.node.setup_402_state_machine()
        until(lambda: axis.node.state == "SWITCH ON DISABLED")
    axis.sdo[0x6098].raw = 10  # the first index above the switch
    axis.sdo[0x607C].raw = 1234
    axis.sdo[0x6099][2].raw = 10000

    assert axis.node.homing()
    assert axis.node.is_homed()
    until(lambda: axis.sdo[0x6064].raw == 1234)
    assert axis.signal("position") == pytest.approx(1, abs=1e-3)


def test_profile_position(connect):
    axis = connect("manual")
    axis.enable("PROFILED POSITION")
    axis.sdo[0x607A].raw = 250000
    axis.node.controlword = 0x1F
    assert axis.is_reached_after(25 / 10 + 1)
    axis.step(1)
    assert axis.sdo[0x6064].raw == 250000
    assert axis.signal("position") == pytest.approx(25.25, abs=1e-4)


@pytest.mark.parametrize(
    ("mode", "index", "target", "seconds"),
    [("VELOCITY", 0x6042, 1200, 1200 / 3000), ("PROFILED VELOCITY", 0x60FF, 200000, 2 - 0.005)],
)
def test_a_ramp_to_20_revolutions_a_second(connect, mode, index, target, seconds):
    axis = connect("manual")
    axis.enable(mode)
    axis.sdo[index].raw = target
    axis.node.controlword = 0x7F
    assert axis.is_reached_after(seconds)
    axis.step(3 - seconds - 0.005)
    assert axis.sdo[0x6064].raw == pytest.approx(200000 * (3 - seconds / 2), abs=600)


@pytest.mark.parametrize(
    ("mode", "slope_time"), [("PROFILED TORQUE", 0.005), ("CYCLIC SYNCHRONOUS TORQUE", 0)]
)
def test_a_torque_accelerates_the_load(connect, mode, slope_time):
    axis = connect("manual")
    axis.enable(mode)
    axis.sdo[0x6071].raw = 50
    axis.step(1)
    turns_per_second2 = 0.05 * RATED_TORQUE / INERTIA / (2 * math.pi)
    assert axis.sdo[0x6064].raw == pytest.approx(
        10000 * turns_per_second2 / 2 * (1 - slope_time / 2) ** 2, rel=0.003
    )


@pytest.mark.parametrize(
    ("mode", "index", "sub"),
    [
        ("INTERPOLATED POSITION", 0x60C1, 1),
        ("CYCLIC SYNCHRONOUS POSITION", 0x607A, 0),
        ("CYCLIC SYNCHRONOUS VELOCITY", 0x60FF, 0),
    ],
)
def test_a_synchronous_pdo_moves_it_a_revolution_in_half_a_second(connect, mode, index, sub):
    axis = connect("manual")
    axis.sdo[0x60C2][1].raw = 10
    pdo = axis.node.rpdo[3]
    pdo.read()
    pdo.clear()
    pdo.add_variable(index, sub)
    pdo.trans_type = 1
    pdo.save()
    axis.enable(mode)
    axis.node.controlword = 0x1F
    axis.node.nmt.state = "OPERATIONAL"

    for cycle in range(1, 51):
        pdo[0].raw = 20000 if "VELOCITY" in mode else 200 * cycle
        pdo.transmit()
        axis.node.network.sync.transmit()
        axis.step(0.01)
    assert axis.sdo[0x6064].raw == pytest.approx(10000, abs=20)  # the way of a millisecond
    assert axis.signal("speed") == pytest.approx(120, abs=0.5)
