"""The SLCAN port, over TCP and on a pty, with python-can and with plain sockets."""

import contextlib
import os
import signal

import can
import canopen
import pytest
from harness import PATIENCE, drivesim, until
from interop.port_clients import (
    DRIVE,
    assert_drive_answers,
    connect,
    message,
    read_until,
    send_until_dropped,
)


@pytest.fixture
def daemon(start):
    return start(*DRIVE, "--can", "emulated", "--slcan", 0)


def opened(daemon, command=b"O\r"):
    connection = connect(daemon, "slcan")
    connection.sendall(command)
    assert connection.recv(1) == b"\r"
    return connection


def test_python_canopen_reads_the_drive(daemon):
    with canopen.Network().connect(**daemon.slcan_options()) as network:
        node = network.add_node(5, canopen.ObjectDictionary())
        node.sdo.RESPONSE_TIMEOUT = PATIENCE
        assert node.sdo.upload(0x1001, 0) == b"\0"


def test_clients_hear_each_other_but_not_themselves(daemon):
    sent = [
        message(0x123, b"\x01\xfe"),
        message(0x80),
        message(0x1ABCDEF0, bytes(range(8))),
        message(0x77E, is_remote_frame=True, dlc=1),
    ]
    with contextlib.ExitStack() as stack:
        first, second = (stack.enter_context(can.Bus(**daemon.slcan_options())) for _ in range(2))
        daemon.ctl("status")  # by its answer, both adapters are open
        for frame in sent:
            first.send(frame)
            assert second.recv(PATIENCE).equals(frame, None, check_channel=False)
        second.send(message(0x321))
        assert first.recv(PATIENCE).arbitration_id == 0x321


def test_a_closed_adapter_hears_nothing_and_a_listening_one_cannot_send(daemon):
    with (
        opened(daemon) as talker,
        opened(daemon, b"L\r") as listener,
        opened(daemon, b"C\r") as closed,
    ):
        listener.sendall(b"t1110\r")
        assert listener.recv(1) == b"\a"
        talker.sendall(b"t2220\r")
        assert read_until(listener, b"\r") == b"t2220\r"
        talker.sendall(b"V\r")
        assert read_until(talker, b"V") == b"z\rV"
        closed.sendall(b"V\r")
        assert closed.recv(1) == b"V"


def test_another_bit_rate_is_pointed_out(daemon):
    with can.Bus(**daemon.slcan_options(), bitrate=10000) as bus:
        assert_drive_answers(bus)
    assert "asks for 10000 bit/s" in daemon.stderr


def test_what_a_client_sent_before_leaving_counts(daemon):
    with opened(daemon) as connection:
        daemon.process.send_signal(signal.SIGSTOP)
        connection.sendall(b"t1230\r" * 6000 + b"t00020105\r")
    daemon.process.send_signal(signal.SIGCONT)
    until(lambda: daemon.ctl("status")["drives"][0]["network"] == "operational")


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (bytes(range(256)), "is not SLCAN"),
        (b"hello\r" * 10, "is not SLCAN"),
        (b"t" * 2_000_000, "more than 64 bytes"),
    ],
    ids=["binary", "prose", "endless"],
)
def test_a_client_that_sends_garbage_is_dropped_alone(daemon, data, reason):
    with can.Bus(**daemon.slcan_options()) as bus, opened(daemon) as bad:
        send_until_dropped(bad, data)
        assert reason in daemon.stderr
        assert_drive_answers(bus)


def test_a_client_that_stops_reading_is_dropped_and_the_others_miss_nothing(daemon):
    with opened(daemon), opened(daemon) as talker, opened(daemon) as reader:
        heard, acknowledged = reader.makefile("rb"), talker.makefile("rb")
        for turn in range(1000):
            lines = b"".join(b"T%08X8%016X\r" % (turn, i) for i in range(1000))
            talker.sendall(lines)
            assert heard.read(len(lines)) == lines
            assert acknowledged.read(2000) == b"Z\r" * 1000
            if "stopped reading" in daemon.stderr:
                break
    assert daemon.stderr.count("was dropped: it has stopped reading") == 1


def test_the_65th_client_is_refused(daemon):
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(opened(daemon)) for _ in range(64)]
        with connect(daemon, "slcan") as extra:
            assert extra.recv(1) == b""
        assert "64 are connected" in daemon.stderr
        clients[0].sendall(b"t1230\r")
        assert all(read_until(client, b"\r") == b"t1230\r" for client in clients[1:])


def test_python_can_opens_the_pty_again_and_again(start, tmp_path):
    link = tmp_path / "ttyCAN"
    daemon = start(*DRIVE, "--can", "emulated", "--slcan", link)
    for _ in range(3):
        with can.Bus(interface="slcan", channel=str(link), sleep_after_open=0) as bus:
            assert_drive_answers(bus)
        link.write_bytes(b"\xff")
        until(lambda: "is not SLCAN" in daemon.stderr)
        daemon.ctl("status")
    assert daemon.stop() == 0
    assert not os.path.lexists(link)


@pytest.mark.parametrize("address", ["65536", "-1", "0x10", "host:", ":5", "::1:5", "tty"])
def test_a_bad_address_is_refused(address):
    assert f'"{address}"' in drivesim("run", *DRIVE, f"--slcan={address}", status=2).stderr


def test_a_port_in_use_is_named(daemon):
    address = daemon.port("slcan")["address"]
    done = drivesim(
        "run", *DRIVE, "--can", "emulated", "--slcan", address, "--", "true", status=None
    )
    assert done.returncode != 0
    assert f"cannot listen on {address}: Address already in use" in done.stderr
