"""python-canopen runs the ADV200 on the kernel's vcan0."""

import pytest
from interop.adv200_master import DRIVE, eds_file, run_stop_and_lose_the_master


@pytest.mark.parametrize("whose", ["vendor", "exported"])
def test_python_canopen_runs_quick_stops_and_gets_the_bus_fault(start, tmp_path, whose):
    eds = eds_file(whose, tmp_path)
    daemon = start("-d", DRIVE, "--can", "kernel", "--clock", "manual")
    run_stop_and_lose_the_master(daemon, eds, interface="socketcan", channel="vcan0")
