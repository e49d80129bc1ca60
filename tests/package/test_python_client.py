"""The Python package's client, against real daemons."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import can
import helptext
import pytest
from drivesim import Drive, Error, Failed, Simulator, UsageError, start
from harness import DRIVESIM, PATIENCE, ROOT, until

LINE = ("--can", "emulated", "--clock", "manual", "-c", ROOT / "examples" / "line.cfg")


@pytest.fixture
def sim():
    with start(*LINE, program=DRIVESIM) as simulator:
        yield simulator


def run_conveyor(sim):
    conveyor = sim.drive("conveyor")
    sim.send("vcan0", "000#010C")
    sim.send("vcan0", "20C#06000000")
    conveyor.wait("state", "eq", "Ready to switch on")
    sim.send("vcan0", "20C#7F00EE02")  # 750 rpm
    return conveyor


def test_every_verb_is_a_method():
    for usage in helptext.verbs():
        assert hasattr(Drive if "DRIVE" in usage else Simulator, usage.split()[0]), usage


def test_values_go_both_ways(sim):
    conveyor = sim.drive("conveyor")
    conveyor.set("PAR700", 0.25)
    conveyor.set("load.locked", True)
    assert conveyor.get("PAR700") == conveyor.expect("PAR700", "lt", 1) == 0.25
    assert conveyor.get("network") == conveyor.status()["network"] == "pre-operational"
    assert {each["name"]: each["value"] for each in conveyor.signals()}["load.locked"] == 1
    assert {each["name"]: each["value"] for each in conveyor.parameters()}["PAR700"] == 0.25


def test_watch_shows_the_ramp_from_the_time_of_the_call(sim):
    conveyor = run_conveyor(sim)
    began = sim.step(0)
    with closing(conveyor.watch("reference", "enabled", every=0.25)) as samples:
        assert sim.step(1) == pytest.approx(began + 1)
        for elapsed in (0, 0.25, 0.5, 0.75, 1):
            sample = next(samples)
            assert sample["time"] == pytest.approx(began + elapsed)
            assert sample["values"]["reference"] == pytest.approx(1500 * elapsed / 2, abs=3)


def test_a_fault_takes_keys_and_ends_by_time_or_by_clear(sim):
    conveyor = sim.drive("conveyor")
    conveyor.fault("loss", rate=0.5, for_=2)
    conveyor.fault("jam")
    conveyor.fault("mute")
    conveyor.clear("jam")
    assert [each["name"] for each in conveyor.faults() if each["active"]] == ["mute", "loss"]
    sim.step(2.1)
    assert conveyor.status()["faults"] == ["mute"]
    conveyor.clear()
    assert conveyor.status()["faults"] == []


def test_keys_give_the_display(sim):
    winder = sim.drive("winder")
    before = winder.status()["display"]["rows"]
    assert winder.key("enter") == winder.status()["display"]["rows"] != before


def test_reset_waits_for_each_powered_drive_to_boot(tmp_path):
    (tmp_path / "slow.cfg").write_text("""drives = (
        { name = "slow"; profile = "scw100"; node = 1; timing = { boot_delay = 30; }; },
        { name = "off"; profile = "scw100"; node = 2; powered = false; },
        { name = "net"; profile = "adv200-devicenet"; node = 9; bus = "vcan1";
          timing = { boot_delay = 30; }; });
    """)
    with start(*LINE[:4], "-c", "slow.cfg", program=DRIVESIM, cwd=tmp_path) as sim:
        sim.drive("slow").power("off")
        assert sim.drive("slow").get("powered") == 0
        sim.reset()
        states = [drive["network"] for drive in sim.status()["drives"]]
        assert states == ["pre-operational", None, "online, not connected"]


def test_errors_tell_a_failure_from_a_mistake(sim):
    conveyor = sim.drive("conveyor")
    with pytest.raises(Failed, match=r"timed out.*speed is 0, not gt 5"):
        conveyor.wait("speed", "gt", 5, timeout=0.5)
    with pytest.raises(AssertionError, match="tripped is 0"):
        conveyor.expect("tripped", "eq", 1)
    with pytest.raises(UsageError, match="conveyor"):
        sim.drive("conveyer")
    with pytest.raises(UsageError, match="nan"):
        conveyor.set("PAR700", float("nan"))
    with pytest.raises(UsageError, match="unknown verb"):
        sim.call("jump")
    with pytest.raises(UsageError, match="there are: vcan0"):
        sim.can_options("can7")
    with pytest.raises(Failed, match="--slcan 0"):
        sim.can_options()


def test_a_wait_does_not_hold_up_another_thread():
    with start("--can", "emulated", "-d", "m=adv200-ds402:1", program=DRIVESIM) as sim:
        drive = sim.drive("m")
        setter = threading.Timer(0.05, drive.set, ["in3", 1])
        setter.start()
        assert drive.wait("in3", "eq", 1, timeout=PATIENCE) == 1
        setter.join()


@pytest.mark.parametrize("address", ["0", "{}/tty"])
def test_can_options_reach_the_drives_by_slcan(address, tmp_path):
    with (
        start(*LINE, "--slcan", address.format(tmp_path), program=DRIVESIM) as sim,
        can.Bus(**sim.can_options()) as bus,
    ):
        bus.send(can.Message(arbitration_id=0, is_extended_id=False, data=[1, 12]))
        until(lambda: sim.drive("conveyor").get("network") == "operational")


def test_the_default_daemon_is_the_one_that_ctl_finds(monkeypatch, tmp_path_factory):
    monkeypatch.delenv("DRIVESIM_CONTROL", raising=False)
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path_factory.mktemp("x")))
    with pytest.raises(Error, match="no daemon answers"):
        Simulator().status()
    words = [DRIVESIM, "run", *LINE, "--ready-fd", "1"]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as daemon:
        try:
            assert daemon.stdout.read(1)
            samples = Simulator().drive("pumps").watch("powered")
        finally:
            daemon.terminate()
    with pytest.raises(Error, match="closed the connection"):
        list(samples)


def test_a_daemon_that_does_not_start_says_why():
    with pytest.raises(UsageError, match="scw100"), start("-d", "scw10:1", program=DRIVESIM):
        pass
    with pytest.raises(Error, match="install drivesim"), start(program="/nonexistent"):
        pass


def test_a_daemon_that_dies_is_reported_and_leaves_nothing():
    with pytest.raises(Error, match="status -9"), start(*LINE, program=DRIVESIM) as sim:
        children = Path(f"/proc/self/task/{threading.get_native_id()}/children")
        (daemon,) = (
            pid
            for pid in children.read_text().split()
            if str(sim.control) in Path(f"/proc/{pid}/cmdline").read_text()
        )
        os.kill(int(daemon), signal.SIGKILL)
    assert not sim.control.parent.exists()


def test_the_daemon_ends_with_a_process_that_is_killed():
    program = """if True:
        import os, sys, drivesim
        with drivesim.start(*sys.argv[2:], program=sys.argv[1]) as sim:
            print(sim.control, flush=True)
            os.kill(os.getpid(), 9)
    """
    done = subprocess.run(
        [sys.executable, "-c", program, DRIVESIM, *LINE],
        env={**os.environ, "PYTHONPATH": str(ROOT / "python" / "src")},
        stdout=subprocess.PIPE,
        text=True,
    )
    assert done.returncode == -signal.SIGKILL
    folder = Path(done.stdout.strip()).parent
    until(lambda: not any(folder.iterdir()))
    folder.rmdir()
