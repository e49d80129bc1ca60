"""python-canopen, with our EDS, against the TPD32 on its SBI-COP card."""

import canopen
import pytest
from harness import PATIENCE, drivesim, until


@pytest.fixture
def daemon(start):
    return start("-d", "m=tpd32-cop:5", "--can", "emulated", "--slcan", 0, "--clock", "manual")


@pytest.fixture
def node(daemon, tmp_path):
    eds = tmp_path / "tpd32.eds"
    eds.write_text(drivesim("eds", "tpd32-cop").stdout)
    network = canopen.Network()
    network.connect(**daemon.slcan_options())
    node = network.add_node(5, str(eds))
    node.sdo.RESPONSE_TIMEOUT = PATIENCE
    yield node
    network.disconnect()


def test_it_runs_by_pdo_and_trips_when_guarding_stops(daemon, node):
    node.rpdo.read()
    node.tpdo.read()
    receive, transmit = node.rpdo[1], node.tpdo[1]
    control, reference = receive.add_variable(0x2037), receive.add_variable(0x202C)
    speed = transmit.add_variable(0x207A)
    transmit.trans_type = 1
    receive.save()
    transmit.save()
    node.sdo[0x100C].raw = 10000
    node.sdo[0x100D].raw = 1
    node.nmt.state = "OPERATIONAL"
    node.network.send_message(0x705, b"", remote=True)

    reference.raw = -400
    for word in (0x06, 0x7F):
        control.raw = word
        receive.transmit()
        node.network.sync.transmit()
    assert node.sdo[0x2038].raw & 0x6F == 0x27
    daemon.ctl("step", 5)
    node.network.sync.transmit()
    until(lambda: speed.raw == -400)

    daemon.ctl("step", 5.1)
    assert until(lambda: node.emcy.active)[0].data[:2] == bytes([0x10, 0x81])
    daemon.ctl("expect", "m", "enabled", "eq", 0)


@pytest.mark.parametrize(("alarm", "kept"), [("heatsink", "heatsink"), ("bus-loss", "none")])
def test_an_alarm_outlasts_the_daemon_unless_it_is_bus_loss(start, tmp_path, alarm, kept):
    options = ("-d", "m=tpd32-cop:5", "--can", "emulated", "--state-dir", tmp_path / "state")
    first = start(*options)
    first.ctl("fault", "m", alarm)
    first.ctl("wait", "m", "tripped", "eq", 1)
    assert first.stop() == 0

    second = start(*options)
    assert second.ctl("get", "m", "alarm") == kept
    second.ctl("set", "m", "IPA262", 1)
    assert second.stop() == 0
    assert start(*options).ctl("get", "m", "alarm") == "none"
