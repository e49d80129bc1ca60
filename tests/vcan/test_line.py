"""examples/line.cfg on a real vcan0, with real masters."""

import signal
import subprocess
import time

import canopen
import pytest
from harness import PATIENCE, ROOT, drivesim, until
from line import START, wait_until_running

LINE = ("-c", "examples/line.cfg", "--can", "kernel")


@pytest.fixture
def candump(tmp_path):
    """Gives a function that tells whether candump has printed some text."""
    path = tmp_path / "candump"
    with path.open("w") as out, subprocess.Popen(["candump", "-L", "vcan0"], stdout=out) as process:
        until(lambda: cansend("7FF#") or "7FF#" in path.read_text())
        yield lambda text: text in path.read_text()
        process.terminate()


def cansend(frame):
    subprocess.run(["cansend", "vcan0", frame], check=True)


def test_cansend_starts_each_drive_and_candump_sees_it_respond(start, candump):
    daemon = start(*LINE)
    until(lambda: all(candump(f"{0x700 + node:X}#00") for node in (3, 5, 12, 46)))
    for frame, answer in START:
        cansend(frame)
        until(lambda answer=answer: candump(answer))
    wait_until_running(daemon)

    until(lambda: candump("18C#3706E803"))
    until(lambda: cansend("080#") or candump("183#37066400"))
    until(lambda: cansend("605#4000200100000000") or candump("585#43002001DC05"))
    assert daemon.stop() == 0


def test_canplayer_plays_an_example_at_the_daemon(start, candump, tmp_path):
    daemon = start(*LINE)
    lines = (ROOT / "examples/scw100.log").read_text().splitlines(keepends=True)
    log = tmp_path / "master.log"  # without the drive's own frames, so that those seen are new
    log.write_text("".join(line for line in lines if " 4AE#" not in line and " 5AE#" not in line))
    subprocess.run(["canplayer", "-I", log], check=True)
    until(lambda: candump("4AE#0300010000000000"))
    assert daemon.ctl("get", "pumps", "P0150") == 1


def start_the_line(network, daemon):
    for frame, _ in START:
        identifier, data = frame.split("#")
        network.send_message(int(identifier, 16), bytes.fromhex(data))
        daemon.ctl("status")  # which applies what has arrived
    wait_until_running(daemon)


def guard(network, tmp_path, life_time_ms):
    eds = tmp_path / "adv200.eds"
    eds.write_text(drivesim("eds", "adv200-ds402").stdout)
    node = network.add_node(12, str(eds))
    node.sdo.RESPONSE_TIMEOUT = PATIENCE
    node.sdo[0x100C].raw = life_time_ms // 4
    node.sdo[0x100D].raw = 4
    node.nmt.start_node_guarding(0.05)
    return node


def test_a_recorded_run_replays_byte_for_byte(start, tmp_path):
    log = tmp_path / "run.log"
    daemon = start(*LINE, "--log", log)
    with canopen.Network().connect(interface="socketcan", channel="vcan0") as network:
        start_the_line(network, daemon)
        network.sync.start(0.01)
        node = guard(network, tmp_path, 2000)
        for step in range(14):
            node.sdo[0x6042].raw = 100 * step
            daemon.ctl("set", "axis", "Pr5", -100 * step - 100)
            daemon.ctl("fault", "winder", "load-step", "torque=5", "for=0.5")
            time.sleep(2.1)  # the run's length is what is being tested
        node.nmt.stop_node_guarding()
        assert node.emcy.wait(0xFF11, PATIENCE)
        network.sync.stop()
    assert daemon.ctl("status")["time"] >= 30
    assert daemon.stop() == 0

    lines = log.read_text().splitlines(keepends=True)
    frames = [line for line in lines if line.startswith("(")]
    replayed = drivesim("replay", log, cwd=tmp_path).stdout.splitlines(keepends=True)
    assert len(frames) > 2000
    assert [line for line in replayed if line.startswith("(")] == frames
    drivesim("replay", "--check", log, cwd=tmp_path)

    at = [i for i, line in enumerate(lines) if " 183#" in line][500]
    lines[at] = lines[at][:-3] + f"{int(lines[at][-3:-1], 16) ^ 1:02X}\n"
    log.write_text("".join(lines))
    report = drivesim("replay", "--check", log, status=1).stdout
    assert report.startswith(f"{log}:{at + 1}: ")
    assert "1 different, 0 not sent, 0 not in the log" in report


def test_a_stalled_daemon_invents_no_time_out(start, tmp_path):
    daemon = start(*LINE)
    with canopen.Network().connect(interface="socketcan", channel="vcan0") as network:
        start_the_line(network, daemon)
        node = guard(network, tmp_path, 1200)
        node.nmt.wait_for_heartbeat(PATIENCE)
        daemon.process.send_signal(signal.SIGSTOP)
        time.sleep(2.5)  # the stall itself
        daemon.process.send_signal(signal.SIGCONT)

        assert daemon.ctl("get", "conveyor", "alarm") == "none"
        assert "stalled for 2." in daemon.stderr
        node.nmt.stop_node_guarding()
        daemon.ctl("wait", "conveyor", "tripped", "eq", 1)
