"""pyprofibus, unmodified and with our GSD, against two TPD32 drives on one pty.

The clock is manual, so a busy machine cannot make a watchdog expire.
"""

import io
import struct
import time

import pytest
from harness import PATIENCE, drivesim
from pyprofibus import PbConf
from pyprofibus.dp import DpTelegram_SlaveDiag_Req
from pyprofibus.fdl import FdlFCB

SHORT, LONG = "Compact Device 16 Byte I/O cons", "Compact Device 20 Byte I/O cons"
READ, WRITE, HANDSHAKE, ERROR = 0x01, 0x02, 0x40, 0x80
PDC_INPUT, PDC_OUTPUT = 0x6000, 0x6001
RAMP_REF_1, ACTUAL_SPEED, ENABLE, START, FAILURE_RESET = 0x202C, 0x207A, 0x213A, 0x213B, 0x2106
CFG_FAULT, EXT_DIAG, PRM_FAULT = 0x04, 0x08, 0x40


class Plc:
    """A master whose images are a configuration channel and some words, for each address."""

    def __init__(self, line, gsd, modules):
        text = f"[PHY]\ntype=serial\ndev={line}\nbaud=19200\n"
        self.outputs, self.inputs = {}, {}
        for address, module in modules.items():
            size = 16 if module == SHORT else 20
            self.outputs[address] = bytearray(size)
            text += (
                f"[SLAVE_{address}]\naddr={address}\ngsd={gsd}\nmodule_0={module}\n"
                f"input_size={size}\noutput_size={size}\nwatchdog_ms=20000\n"
            )
        config = PbConf(io.StringIO(text))
        self.master = config.makeDPM()
        for slave in config.slaveConfs:
            self.master.addSlave(slave.makeDpSlaveDesc())
        self.master.initialize()

    def run_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"still waiting, with inputs {self.inputs}"
            for slave in self.master.getSlaveList():
                slave.setMasterOutData(self.outputs[slave.slaveAddr])
            slave = self.master.run()
            if slave and (data := slave.getMasterInData()):
                self.inputs[slave.slaveAddr] = bytes(data)
            time.sleep(0.0005)

    def service(self, address, service, index, sub=0, value=0):
        """Resets the handshake, then makes one request; gives the error flag and the data."""
        for control in (0, HANDSHAKE | service):
            struct.pack_into("<BHBi", self.outputs[address], 0, control, index, sub, value)
            self.inputs.pop(address, None)
            self.run_until(
                lambda sent=control: (
                    address in self.inputs and self.inputs[address][0] & ~ERROR == sent
                )
            )
        control, _, _, data = struct.unpack_from("<BHBI", self.inputs[address])
        return bool(control & ERROR), data

    def write(self, address, index, sub, value):
        assert self.service(address, WRITE, index, sub, value) == (False, 0)

    def word(self, address, number):
        return struct.unpack_from("<h", self.inputs[address], 8 + 2 * number)[0]

    def diagnosis(self, address):
        """All its bytes, from the FDL layer: the DP layer drops those after the sixth."""
        request = DpTelegram_SlaveDiag_Req(da=address, sa=self.master.masterAddr)
        deadline = time.monotonic() + PATIENCE
        while self.master.fdlTrans.poll(0.02)[0]:
            pass
        while time.monotonic() < deadline:
            self.master.dpTrans.send(FdlFCB(), request)
            _, reply = self.master.fdlTrans.poll(0.2)
            if reply and reply.sae and reply.sae[0] == request.dsap and reply.sa == address:
                return bytes(reply.du)
        pytest.fail("no diagnosis")


@pytest.fixture
def daemon(start, tmp_path):
    drives = ("-d", "a=tpd32-pdp:8", "-d", "b=tpd32-pdp:9")
    options = ("--serial", tmp_path / "dp", "--clock", "manual", "--log", tmp_path / "dp.log")
    return start(*drives, *options)


@pytest.fixture
def connect(daemon, tmp_path):
    """connect(modules, edit) gives a Plc; `edit` replaces some text of the GSD."""
    plcs = []

    def connect_one(modules, edit=("", "")):
        gsd = tmp_path / "tpd32.gsd"
        gsd.write_text(drivesim("gsd", "tpd32-pdp").stdout.replace(*edit))
        plcs.append(Plc(tmp_path / "dp", gsd, modules))
        return plcs[-1]

    yield connect_one
    for plc in plcs:
        plc.master.destroy()


def test_two_drives_run_trip_and_lose_their_master(daemon, connect, tmp_path):
    plc = connect({8: LONG, 9: SHORT})
    for address, rpm in ((8, 500), (9, -300)):
        plc.write(address, PDC_OUTPUT, 1, RAMP_REF_1)  # the examples of the manual's 4.1
        plc.write(address, PDC_INPUT, 2, ACTUAL_SPEED)
        struct.pack_into("<h", plc.outputs[address], 10, rpm)
        plc.write(address, ENABLE, 0, 1)
        plc.write(address, START, 0, 1)
    assert plc.service(9, READ, RAMP_REF_1) == (False, -300 & 0xFFFF)
    assert plc.service(8, WRITE, ACTUAL_SPEED) == (True, 0x19)
    daemon.ctl("step", 6)
    plc.run_until(lambda: (plc.word(8, 2), plc.word(9, 2)) == (500, -300))

    daemon.ctl("fault", "a", "overcurrent")
    assert plc.diagnosis(8) == bytes([EXT_DIAG, 0x0C, 0, 2, 0x00, 0x9A, 3, 0x00, 0x23])
    assert plc.diagnosis(9)[6:] == bytes([3, 0, 0])
    daemon.ctl("clear", "a")
    plc.write(8, FAILURE_RESET, 0, 1)
    assert plc.diagnosis(8)[0] == 0

    daemon.ctl("expect", "b", "enabled", "eq", 1)
    daemon.ctl("step", 20.1)
    for drive in "ab":
        daemon.ctl("expect", drive, "alarm", "eq", "bus-loss")
    daemon.ctl("expect", "b", "enabled", "eq", 0)

    assert daemon.stop() == 0
    drivesim("replay", "--check", tmp_path / "dp.log")
    assert "IPA122 Actual speed = -300 rpm" in drivesim("decode", tmp_path / "dp.log").stdout


@pytest.mark.parametrize(
    ("edit", "reason", "fault"),
    [
        (("0x009A", "0x009B"), "reports a faulty parameterization", PRM_FAULT),
        (("0xB7,0xBB", "0xF3,0xF5"), "reports a faulty configuration", CFG_FAULT),
    ],
)
def test_a_wrong_ident_or_module_is_refused(daemon, connect, capsys, edit, reason, fault):
    plc = connect({8: LONG}, edit)
    plc.run_until(lambda: reason in capsys.readouterr().out)
    assert plc.diagnosis(8)[0] & (PRM_FAULT | CFG_FAULT) == fault
    assert not plc.inputs
    daemon.ctl("expect", "a", "network", "eq", "Wait_Prm")


def test_the_gsd_offers_only_the_modules_of_the_firmware(tmp_path):
    old = tmp_path / "old.cfg"
    old.write_text('extends = "tpd32-pdp"; set = { firmware = 9100; };')
    gsd = drivesim("gsd", old).stdout
    assert f'Module="{SHORT}" 0xB7,0xB7' in gsd
    assert LONG not in gsd
    assert "Max_Input_Len=16" in gsd
