"""The socketcand port, with python-can and with the dialogues of other clients."""

import re

import can
import pytest
from interop.port_clients import (
    DRIVE,
    assert_drive_answers,
    connect,
    host_and_port,
    message,
    next_with,
    read_until,
    send_until_dropped,
)

TWO_BUSES = """
buses = ( { name = "vcan0"; }, { name = "vcan1"; } );
drives = ( { name = "near"; profile = "scw100"; bus = "vcan0"; node = 5; },
           { name = "far"; profile = "scw100"; bus = "vcan1"; node = 6; } );
"""


@pytest.fixture
def daemon(start, tmp_path):
    (tmp_path / "line.cfg").write_text(TWO_BUSES)
    return start("-c", tmp_path / "line.cfg", "--can", "emulated", "--socketcand", 0)


def python_can(daemon):
    host, port = host_and_port(daemon, "socketcand")
    return can.Bus(interface="socketcand", host=host, port=port, channel="vcan0")


def dialogue(daemon, *commands):
    connection = connect(daemon, "socketcand")
    assert connection.recv(256) == b"< hi >"
    for command in commands:
        connection.sendall(command)
        assert connection.recv(256) == b"< ok >"
    return connection


def test_python_can_talks_to_the_drive_and_to_another_client(daemon):
    with python_can(daemon) as first, python_can(daemon) as second:
        assert_drive_answers(first)
        for frame in (message(0x80), message(0x1ABCDEF0, b"\x00\xff")):
            first.send(frame)
            got = next_with(second, frame.arbitration_id)
            assert (got.data, got.is_extended_id) == (frame.data, frame.is_extended_id)


def test_python_cans_guard_request_arrives_as_a_remote_frame(start):
    daemon = start("-d", "adv200-ds402:5", "--can", "emulated", "--socketcand", 0)
    with python_can(daemon) as bus:
        for answer in (b"\x7f", b"\xff"):  # CiA 301: pre-operational, with the toggle bit
            bus.send(message(0x705, is_remote_frame=True))
            assert next_with(bus, 0x705).data == answer


def test_a_client_sends_without_raw_mode_and_buses_stay_apart(daemon):
    with (
        dialogue(daemon, b"< open vcan0 >") as near,
        dialogue(daemon, b"< open vcan1 >") as far,
        dialogue(daemon, b"< open vcan1 >", b"< rawmode >") as listener,
    ):
        near.sendall(b"< send 605 8 40 1 10 0 0 0 0 0 >< echo >")
        assert read_until(near, b">") == b"< echo >"
        far.sendall(b"< send 606 8 40 1 10 0 0 0 0 0 >")
        heard = read_until(listener, b">") + read_until(listener, b">")
    form = rb" < frame 606 \d+\.\d{6} 4001100000000000 > < frame 586 \d+\.\d{6} 4F01100000000000 >"
    assert re.fullmatch(form, heard)


def test_an_unknown_bus_is_refused_with_a_suggestion(daemon):
    with dialogue(daemon) as connection:
        connection.sendall(b"< rawmode >")
        assert read_until(connection, b">") == b"< error unknown command >"
        connection.sendall(b"< open can0 >")
        assert connection.makefile("rb").read() == b"< error could not open bus >"
    assert re.search(r'unknown bus "can0".*vcan0', daemon.stderr)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (bytes(range(256)), "is not socketcand"),
        (b"< send 123 9 1 >" * 10, "is not socketcand"),
        (b"< " + b"x" * 2_000_000, "more than 256 bytes"),
        (b"< echo >" * 3_000_000, "stopped reading"),
    ],
    ids=["binary", "bad-frames", "endless", "deaf"],
)
def test_a_bad_client_is_dropped_alone(start, data, reason):
    daemon = start(*DRIVE, "--can", "emulated", "--socketcand", 0)
    with python_can(daemon) as bus, dialogue(daemon, b"< open vcan0 >") as bad:
        send_until_dropped(bad, data)
        assert reason in daemon.stderr
        assert_drive_answers(bus)
