"""What the tests of the ports share: a drive, a question for it, and plain clients."""

import contextlib
import socket

import can
from harness import PATIENCE

DRIVE = ("-d", "scw100:5")
# CiA 301: an expedited upload of the error register, 1001h, which is one byte and zero.
QUESTION = bytes.fromhex("4001100000000000")
ANSWER = bytes.fromhex("4F01100000000000")


def message(identifier, data=b"", **keywords):
    keywords = {"is_extended_id": identifier > 0x7FF, **keywords}
    return can.Message(arbitration_id=identifier, data=data, **keywords)


def next_with(bus, identifier):
    while (got := bus.recv(PATIENCE)).arbitration_id != identifier:
        pass
    return got


def assert_drive_answers(bus):
    bus.send(message(0x605, QUESTION))
    assert next_with(bus, 0x585).data == ANSWER


def host_and_port(daemon, kind):
    host, port = daemon.port(kind)["address"].rsplit(":", 1)
    return host, int(port)


def connect(daemon, kind):
    return socket.create_connection(host_and_port(daemon, kind), PATIENCE)


def read_until(connection, end):
    data = b""
    while not data.endswith(end):
        more = connection.recv(1)
        assert more, f"closed after {data}"
        data += more
    return data


def send_until_dropped(connection, data):
    """Returns when the daemon has closed the connection."""
    with contextlib.suppress(ConnectionError):
        connection.sendall(data)
        while connection.recv(65536):
            pass
