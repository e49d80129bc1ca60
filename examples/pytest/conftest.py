"""Puts the PLC program on the simulator's bus. The fixture `drivesim` comes with the package."""

import subprocess

import canopen
import pytest
from plc import TIMEOUT, Conveyor


@pytest.fixture(scope="session")
def eds(tmp_path_factory):
    path = tmp_path_factory.mktemp("eds") / "adv200.eds"
    path.write_bytes(subprocess.check_output(["drivesim", "eds", "adv200-ds402"]))
    return canopen.import_od(str(path), 12)


@pytest.fixture
def plc(drivesim, eds):
    network = canopen.Network()
    network.NOTIFIER_CYCLE = 0.05  # s that disconnecting may take
    # Under `drivesim run --`, these are interface="socketcan" and channel="vcan0".
    with network.connect(**drivesim.can_options()):
        node = network.add_node(12, eds)
        node.sdo.RESPONSE_TIMEOUT = TIMEOUT
        yield Conveyor(node)


@pytest.fixture
def belt(drivesim):
    """The machine's side: what really happens, and what can go wrong."""
    return drivesim.drive("conveyor")
