"""A scanner runs the ADV200 on the kernel's vcan0, and Wireshark reads what they said."""

import shutil
import struct
import subprocess

import can
import pytest
from devicenet_scanner import (
    CONNECTION,
    DEVICENET,
    EXPLICIT,
    GET,
    IDENTITY,
    POLL,
    RELEASE,
    Refused,
    Scanner,
)
from harness import PATIENCE

MAC = 12
VALUES, READ, WRITE = 0x66, 0x32, 0x33
RUN, RESET_ALARMS = 3, 4  # RUN is enable and start
ENABLED, DRIVE_OK, STANDS = 1, 2, 4
ESTABLISHED, TIMED_OUT = 3, 4
PADS = bytes(range(100, 124))


def config(folder):
    """The example of manual 1.6, a Fill, and six pads each way: 16 words in all."""
    channels = {4040: (0, 4), 4210: (0, 3)}
    for n in range(6):
        channels[4050 + 10 * n] = channels[4220 + 10 * n] = (3700 + 2 * n, 2)
    pars = " ".join(f"PAR{p} = {ipa}; PAR{p + 2} = {sys};" for p, (ipa, sys) in channels.items())
    path = folder / "line.cfg"
    path.write_text(
        f'drives = ({{ name = "m"; profile = "adv200-devicenet"; bus = "vcan0"; node = {MAC};'
        f" set = {{ {pars} PAR4500 = 4458; }}; }});"
    )
    return path


def outputs(control, speed):
    return struct.pack("<Hh4x", control, speed) + PADS


def inputs(status, speed):
    return struct.pack("<Hh4x", status, speed) + PADS


def start_up(scanner):
    assert scanner.check_address(MAC) == (949, MAC)
    instance = scanner.open(body_format=0)
    assert [scanner.get(IDENTITY, 1, attribute) for attribute in (1, 2, 3)] == [949, 2, 11]
    with pytest.raises(Refused) as refusal:
        scanner.get(IDENTITY, 1, 99)
    assert refusal.value.args == (0x14, 0xFF)
    assert scanner.set_packet_rate(instance, 5000) == 5000
    scanner.close(instance)

    scanner.allocate(EXPLICIT | POLL)
    scanner.set_packet_rate(EXPLICIT, 0)
    assert scanner.request(GET, IDENTITY, 1, b"\x07") == b"\x06ADV200"
    assert scanner.request(WRITE, VALUES, 700, struct.pack("<f", 0.5)) == bytes(2)
    assert [scanner.get(CONNECTION, POLL, attribute) for attribute in (7, 8)] == [32, 32]
    assert scanner.set_packet_rate(POLL, 495) == 500


def scan(daemon, scanner, data):
    """Polls for 1 s of the manual clock, and gives the last answer."""
    for _ in range(10):
        answer = scanner.poll(data, 32)
        daemon.ctl("step", "0.1")
    return answer


def time_out_and_recover(daemon, scanner):
    daemon.ctl("step", "1.89")  # 1.99 s after the last poll, of the 4 x 0.5 s allowed
    assert scanner.get(CONNECTION, POLL, 1) == ESTABLISHED
    daemon.ctl("step", "0.02")
    assert scanner.get(CONNECTION, POLL, 1) == TIMED_OUT
    assert scanner.request(READ, VALUES, 4770) == struct.pack("<HI", 0, 17)  # Opt Bus fault

    scanner.request(RELEASE, DEVICENET, 1, bytes([POLL]))
    scanner.allocate(POLL)
    scanner.set_packet_rate(POLL, 500)
    assert scanner.get(CONNECTION, POLL, 1) == ESTABLISHED
    assert scan(daemon, scanner, outputs(RESET_ALARMS, 0))[0] & DRIVE_OK


def dissect(capture, folder, *fields):
    """Writes a pcap file of link type SocketCAN; gives tshark's fields for each faultless frame."""
    path = folder / "capture.pcap"
    records = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 16, 227)]
    for n, message in enumerate(capture):
        records.append(struct.pack("<IIII", 0, n, 16, 16))
        records.append(struct.pack(">IB3x8s", message.arbitration_id, message.dlc, message.data))
    path.write_bytes(b"".join(records))
    words = ["tshark", "-r", path, "-d", "can.subdissector,devicenet", "-T", "fields"]
    words += ["-Y", "devicenet && !_ws.malformed && !_ws.expert", *(f"-e{name}" for name in fields)]
    done = subprocess.run(words, capture_output=True, text=True, check=True, timeout=5 * PATIENCE)
    return [line.split("\t") for line in done.stdout.splitlines()]


def check_dissection(capture, folder):
    """Wireshark reads the services of group 3; in groups 1 and 2 it only names the message."""
    rows = dissect(capture, folder, "_ws.col.Info", "devicenet.service", "devicenet.rr")
    assert len(rows) == len(capture)

    opening, closing, get, error, put = 0x4B, 0x4C, 0x0E, 0x14, 0x10
    requests = [int(service, 0) for _, service, response in rows if response in ("0", "False")]
    responses = [int(service, 0) for _, service, response in rows if response in ("1", "True")]
    assert requests == [opening, get, get, get, get, put, closing]
    assert responses == [opening, get, get, get, error, put, closing]

    names = {
        0x467: "Duplicate MAC ID",
        0x466: "Unconnected Explicit Request",
        0x464: "Master's Explicit Request",
        0x463: "Slave's Explicit",
        0x465: "Poll Command",
        0x3CC: "Poll Response",
    }
    seen = {(message.arbitration_id, row[0]) for message, row in zip(capture, rows, strict=True)}
    for identifier, name in names.items():
        (info,) = (info for other, info in seen if other == identifier)
        assert name in info


def test_start_up_a_16_word_poll_a_time_out_and_recovery(start, tmp_path):
    assert shutil.which("tshark"), "this test needs tshark"
    daemon = start("-c", config(tmp_path), "--can", "kernel", "--clock", "manual")
    with can.Bus(interface="socketcan", channel="vcan0") as bus:
        scanner = Scanner(bus, MAC)
        start_up(scanner)
        assert scan(daemon, scanner, outputs(0, 0)) == inputs(DRIVE_OK | STANDS, 0)
        assert scan(daemon, scanner, outputs(RUN, 1000)) == inputs(ENABLED | DRIVE_OK, 1000)
        time_out_and_recover(daemon, scanner)
        assert scan(daemon, scanner, outputs(RUN, 1200)) == inputs(ENABLED | DRIVE_OK, 1200)
    check_dissection(scanner.capture, tmp_path)
