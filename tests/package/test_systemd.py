"""The service unit, by systemd's own checks and by playing systemd to its command."""

import re
import shlex
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from harness import DRIVESIM, PATIENCE, ROOT, drivesim


@pytest.fixture
def unit(tmp_path):
    template = (ROOT / "systemd" / "drivesim@.service.in").read_text()
    path = tmp_path / "drivesim@line.service"
    path.write_text(template.replace("@bindir@", str(DRIVESIM.parent)))
    return path


def analyze(*words):
    return subprocess.run(["systemd-analyze", *words], capture_output=True, text=True)


def test_the_unit_verifies_without_a_remark(unit):
    done = analyze("verify", "--man=no", unit)
    remarks = [line for line in done.stderr.splitlines() if "drivesim" in line]
    assert (done.returncode, remarks) == (0, []), done.stderr


def test_the_unit_is_hardened(unit):
    done = analyze("security", "--offline=true", "--threshold=20", unit)  # 2.0 of 10
    assert done.returncode == 0, done.stdout + done.stderr


def test_its_command_reports_ready_and_feeds_the_watchdog(unit):
    command = re.search(r"^ExecStart=(.*)", unit.read_text().replace("\\\n", ""), re.M)[1]
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        for theirs, ours in {
            "--can kernel": "--can emulated",
            "/etc/drivesim/%i.cfg": shlex.quote(str(ROOT / "examples" / "line.cfg")),
            "${RUNTIME_DIRECTORY}": folder,
            "${STATE_DIRECTORY}": f"{folder}/state",
            "$DRIVESIM_OPTIONS": "",
        }.items():
            assert theirs in command
            command = command.replace(theirs, ours)
        systemd.bind(f"{folder}/notify")
        systemd.settimeout(PATIENCE)
        variables = {"NOTIFY_SOCKET": f"{folder}/notify", "WATCHDOG_USEC": "100000"}

        with subprocess.Popen(shlex.split(command), env=variables) as daemon:
            try:
                for awaited in (b"READY=1", b"WATCHDOG=1"):
                    assert any(systemd.recv(100) == awaited for _ in range(20 * PATIENCE))
                assert (
                    "conveyor"
                    in drivesim("ctl", "--control", Path(folder, "control"), "status").stdout
                )
            finally:
                daemon.terminate()
        assert daemon.returncode == 0
