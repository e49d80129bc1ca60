"""A DeviceNet scanner for one slave, written from the protocol's rules and not from our slave."""

import struct

import can

GET, SET, RESET, ERROR, ALLOCATE, RELEASE = 0x0E, 0x10, 0x05, 0x14, 0x4B, 0x4C
IDENTITY, DEVICENET, CONNECTION = 1, 3, 5
EXPLICIT, POLL = 1, 2  # bits of an allocation, and instances of the Connection class
FIRST, MIDDLE, LAST, ACK = 0x00, 0x40, 0x80, 0xC0
PATHS = ("<BB", "<BH", "<HH", "<HB")
PATIENCE = 10


class Refused(Exception):
    """An error response: its general and additional code."""


def cut(data: bytes, size: int) -> list[bytes]:
    """The fragments of data, each with its fragment byte."""
    parts = [data[start : start + size] for start in range(0, len(data), size)]
    kinds = [FIRST] + [MIDDLE] * (len(parts) - 2) + [LAST]
    return [bytes([kinds[count] | count]) + part for count, part in enumerate(parts)]


class Scanner:
    def __init__(self, bus: can.BusABC, slave: int, mac: int = 0) -> None:
        self.bus, self.slave, self.mac = bus, slave, mac
        self.xid = 0
        self.request_id = self.response_id = self.peer = 0
        self.path = PATHS[0]
        self.capture: list[can.Message] = []

    def group2(self, message: int) -> int:
        return 0x400 + 8 * self.slave + message

    def send(self, identifier: int, data: bytes) -> None:
        message = can.Message(arbitration_id=identifier, data=data, is_extended_id=False)
        self.bus.send(message)
        self.capture.append(message)

    def receive(self, identifier: int) -> bytes:
        """The next frame, which must have that identifier: a slave speaks only when asked."""
        message = self.bus.recv(PATIENCE)
        assert message is not None, f"no frame {identifier:03X}"
        assert message.arbitration_id == identifier, f"{message}, not {identifier:03X}"
        self.capture.append(message)
        return bytes(message.data)

    def check_address(self, mac: int) -> tuple[int, int]:
        """Claims a MAC ID that is taken, and gives its owner's vendor and serial number."""
        self.send(0x407 + 8 * mac, struct.pack("<BHI", 0, 0xFFFF, 1))
        flags, vendor, serial = struct.unpack("<BHI", self.receive(0x407 + 8 * mac))
        assert flags == 0x80
        return vendor, serial

    def open(self, body_format: int) -> int:
        """Opens a group 3 connection through the UCMM and talks on it. Gives its instance."""
        self.send(0x780 + self.mac, bytes([self.slave, 0x4B, body_format, 0x30]))
        mac, service, actual, ids, instance = struct.unpack(
            "<BBBBH", self.receive(0x740 + self.slave)
        )
        assert (mac, service) == (self.mac, 0xCB)
        self.request_id, self.peer = 0x600 + self.mac, self.slave
        self.response_id = 0x600 + ((ids & 0xF) << 6) + self.slave
        self.path = PATHS[actual]
        return int(instance)

    def close(self, instance: int) -> None:
        self.send(0x780 + self.mac, struct.pack("<BBH", self.slave, 0x4C, instance))
        assert self.receive(0x740 + self.slave) == bytes([self.mac, 0xCC])

    def allocate(self, choice: int) -> None:
        """Allocates on the unconnected port, and moves to the predefined connection."""
        self.send(self.group2(6), bytes([self.mac, ALLOCATE, DEVICENET, 1, choice, self.mac]))
        mac, service, body_format = self.receive(self.group2(3))
        assert (mac, service) == (self.mac, 0x80 | ALLOCATE)
        self.request_id, self.response_id, self.peer = self.group2(4), self.group2(3), self.mac
        self.path = PATHS[body_format]

    def request(self, service: int, class_id: int, instance: int, data: bytes = b"") -> bytes:
        self.xid ^= 0x40
        body = bytes([service]) + struct.pack(self.path, class_id, instance) + data
        if len(body) <= 7:
            self.send(self.request_id, bytes([self.xid | self.peer]) + body)
        else:
            for fragment in cut(body, 6):
                self.send(self.request_id, bytes([0x80 | self.xid | self.peer]) + fragment)
                ack = bytes([0x80 | self.xid | self.mac, ACK | fragment[0], 0])
                assert self.receive(self.response_id) == ack

        answer = self.response()
        if answer[0] == 0x80 | ERROR:
            raise Refused(*answer[1:])
        assert answer[0] == 0x80 | service
        return answer[1:]

    def response(self) -> bytes:
        body, count = b"", 0
        while True:
            frame = self.receive(self.response_id)
            assert frame[0] & 0x7F == self.xid | self.mac
            if not frame[0] & 0x80:
                return frame[1:]
            assert frame[1] & 0x3F == count
            self.send(self.request_id, bytes([0x80 | self.xid | self.peer, ACK | count, 0]))
            body, count = body + frame[2:], count + 1
            if frame[1] & 0xC0 == LAST:
                return body

    def get(self, class_id: int, instance: int, attribute: int) -> int:
        return int.from_bytes(self.request(GET, class_id, instance, bytes([attribute])), "little")

    def set_packet_rate(self, instance: int, ms: int) -> int:
        answer = self.request(SET, CONNECTION, instance, struct.pack("<BH", 9, ms))
        return int.from_bytes(answer, "little")

    def poll(self, outputs: bytes, input_size: int) -> bytes:
        for frame in cut(outputs, 7) if len(outputs) > 8 else [outputs]:
            self.send(self.group2(5), frame)
        if input_size <= 8:
            return self.receive(0x3C0 + self.slave)

        frames = [self.receive(0x3C0 + self.slave) for _ in range(0, input_size, 7)]
        inputs = b"".join(frame[1:] for frame in frames)
        assert frames == cut(inputs, 7)
        return inputs
