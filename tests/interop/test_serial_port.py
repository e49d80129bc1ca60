"""The serial port, with pyserial. A pty of the test's own stands in for a real device."""

import fcntl
import os
import select
import signal
import struct
import termios

import pytest
import serial
from harness import PATIENCE, drivesim, until

# PROFIBUS: master 2 asks station 5 for its FDL status, and a slave says OK.
QUESTION = bytes.fromhex("100502495016")
ANSWER = bytes.fromhex("100205000716")
DRIVE = ("-d", "tpd32-pdp:5")
TCGETS2 = 0x802C542A


def refusal(path, *options):
    done = drivesim("run", *DRIVE, "--serial", path, *options, "--", "true", status=None)
    assert done.returncode != 0
    return done.stderr


def assert_drive_answers(link):
    with serial.Serial(str(link), 9600, parity=serial.PARITY_EVEN, timeout=PATIENCE) as line:
        line.write(QUESTION)
        assert line.read(len(ANSWER)) == ANSWER


def test_a_client_opens_the_line_at_8e1_again_and_again(start, tmp_path):
    link = tmp_path / "line"
    daemon = start(*DRIVE, "--serial", "./line", cwd=tmp_path)
    assert daemon.port("pty")["address"] == str(link)
    for _ in range(50):
        assert_drive_answers(link)
    assert daemon.stop() == 0
    assert not os.path.lexists(link)


def test_a_killed_daemons_link_is_replaced_and_a_live_ones_is_not(start, tmp_path):
    link = tmp_path / "line"
    first = start(*DRIVE, "--serial", link)
    assert_drive_answers(link)
    assert "is in use" in refusal(link)
    assert_drive_answers(link)

    first.stop(signal.SIGKILL)
    start(*DRIVE, "--serial", tmp_path / "other")  # which is likely to get the same pty
    start(*DRIVE, "--serial", link)
    assert_drive_answers(link)
    assert link.resolve() != (tmp_path / "other").resolve()


def test_no_other_file_is_replaced(tmp_path):
    (tmp_path / "file").write_text("precious")
    (tmp_path / "link").symlink_to("file")
    (tmp_path / "dangling").symlink_to("/dev/pts/99999")
    for name in ("file", "link", "dangling"):
        assert "is not a link that drivesim made" in refusal(tmp_path / name)
    assert (tmp_path / "link").read_text() == "precious"
    assert os.readlink(tmp_path / "dangling") == "/dev/pts/99999"


class Adapter:
    """Like a USB adapter under /dev/serial/by-id."""

    def __init__(self, link):
        self.link = link
        self.plug_in()

    def plug_in(self):
        self.wire, self.device = os.openpty()
        self.link.symlink_to(os.ttyname(self.device))

    def unplug(self):
        self.link.unlink()
        os.close(self.wire)
        os.close(self.device)

    def assert_drive_answers(self):
        os.write(self.wire, QUESTION)
        assert select.select([self.wire], [], [], PATIENCE)[0]
        assert os.read(self.wire, 100) == ANSWER


@pytest.fixture
def adapter(tmp_path):
    adapter = Adapter(tmp_path / "ttyUSB0")
    yield adapter
    adapter.unplug()


def test_a_device_needs_permission(adapter):
    assert "--allow-hardware" in refusal(adapter.link)


def test_a_device_gets_the_buses_bit_rate_and_is_followed_when_unplugged(start, tmp_path, adapter):
    (tmp_path / "line.cfg").write_text(f"""
        buses = ( {{ name = "dp"; serial = "{adapter.link}"; bitrate = 187500; }} );
        drives = ( {{ name = "winder"; profile = "tpd32-pdp"; bus = "dp"; node = 5; }} );
    """)
    daemon = start("-c", tmp_path / "line.cfg", "--allow-hardware")
    settings = fcntl.ioctl(adapter.device, TCGETS2, bytes(44))
    input_flags, _, control_flags, _, speed = struct.unpack("4I24xI", settings)
    assert speed == 187500
    assert control_flags & (termios.CSIZE | termios.CSTOPB | termios.PARODD) == termios.CS8
    assert input_flags & termios.INPCK
    adapter.assert_drive_answers()

    adapter.unplug()
    until(lambda: daemon.port("serial")["state"] == "missing")
    adapter.plug_in()
    until(lambda: daemon.port("serial")["state"] == "up")
    adapter.assert_drive_answers()
