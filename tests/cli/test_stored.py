"""What outlasts the daemon: state files and recorded logs."""

import json
import random
import shutil
import signal
import subprocess
import threading

import pytest
from harness import ROOT, drivesim, until

PUMPS = ("-d", "pumps=scw100:1", "--can", "emulated")


def test_what_the_drive_keeps_survives_the_daemon_and_nothing_else(start, tmp_path):
    options = ("-c", "examples/line.cfg", "--can", "emulated", "--state-dir", tmp_path / "a" / "b")
    daemon = start(*options)
    daemon.ctl("set", "pumps", "P0404", 750)
    daemon.ctl("set", "pumps", "heartbeat", 100)
    daemon.ctl("set", "conveyor", "PAR700", 0.1)
    daemon.ctl("send", "vcan0", "60C#2310100173617665")
    daemon.ctl("set", "conveyor", "PAR702", 7)
    assert daemon.stop() == 0

    daemon = start(*options)
    names = [
        ("pumps", "P0404"),
        ("pumps", "heartbeat"),
        ("conveyor", "PAR700"),
        ("conveyor", "PAR702"),
    ]
    assert [daemon.ctl("get", *name) for name in names] == [750, 0, 0.1, 2]


def state(**changes):
    whole = {"format": "drivesim-state", "version": 1, "model": "scw100", "values": {"P0404": 750}}
    return json.dumps({**whole, **changes})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "damaged"),
        (state()[:-5], "damaged"),
        ("[]", "damaged"),
        (state(version=2), "newer drivesim"),
        (state(model="adv200"), "state of the model adv200"),
        (state(values={"P9999": 1}), "no parameter P9999"),
        (state(values={"P0404": 1e9}), "does not fit"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_by_name_and_left_alone(tmp_path, text, words):
    file = tmp_path / "pumps.json"
    file.write_text(text)
    said = drivesim("run", *PUMPS, "--state-dir", tmp_path, "--", "true", status=2).stderr
    assert str(file) in said and words in said
    assert file.read_text() == text


def test_two_daemons_cannot_share_a_folder(start, tmp_path):
    start(*PUMPS, "--state-dir", tmp_path)
    assert "another daemon" in drivesim("run", *PUMPS, "--state-dir", tmp_path, status=2).stderr


def test_a_drives_name_cannot_lead_out_of_the_folder(start, tmp_path):
    daemon = start("-d", "../x=scw100:1", "--can", "emulated", "--state-dir", tmp_path / "state")
    daemon.ctl("set", "../x", "P0404", 750)
    daemon.stop()
    assert [path.name for path in (tmp_path / "state").iterdir()] == ["%2E%2E%2Fx.json"]


def test_a_full_disk_is_reported_and_loses_nothing(start, tmp_path):
    file, temporary = tmp_path / "pumps.json", tmp_path / ".pumps.json.new"
    file.write_text(state())
    daemon = start(*PUMPS, "--state-dir", tmp_path)
    temporary.symlink_to("/dev/full")  # until the daemon cleans it away, as if room had been made
    daemon.ctl("set", "pumps", "P0405", 100)
    until(lambda: "No space left on device" in daemon.stderr)
    assert json.loads(file.read_text())["values"]["P0404"] == 750
    until(lambda: "after all" in daemon.stderr)
    assert json.loads(file.read_text())["values"] == {"P0404": 750, "P0405": 100}

    temporary.mkdir()  # which it cannot clean away
    daemon.ctl("set", "pumps", "P0405", 200)
    assert daemon.stop() == 1
    assert json.loads(file.read_text())["values"] == {"P0404": 750, "P0405": 100}


def test_a_killed_daemon_leaves_a_whole_state(start, tmp_path):
    """Each write raises one of four time-outs in turn, so a whole state is a staircase."""
    dice = random.Random(1)
    config = tmp_path / "a.cfg"
    config.write_text('drives = ( { name = "pumps"; profile = "scw100"; node = 1; } );')
    options = (
        "-c",
        config,
        "--can",
        "emulated",
        "--clock",
        "manual",
        "--state-dir",
        tmp_path / "state",
    )
    seen = set()
    for _ in range(200):
        daemon = start(*options)
        values = [daemon.ctl("get", "pumps", f"P040{4 + i}") for i in range(4)]
        assert values == sorted(values, reverse=True) and values[0] - values[3] <= 1
        seen.add(sum(values))
        killer = threading.Timer(dice.uniform(0, 0.01), daemon.process.kill)
        killer.start()
        try:
            for step in range(sum(values), sum(values) + 60):
                daemon.ctl("set", "pumps", f"P040{4 + step % 4}", step // 4 + 1)
        except (OSError, ValueError):
            pass
        killer.join()
        assert daemon.process.wait() == -signal.SIGKILL
        daemon.close()
    assert len(seen) > 20, "hardly any save was under way"


@pytest.fixture
def recorded(start, tmp_path):
    """A log whose config, profile and state folder have all gone."""
    site = tmp_path / "my site"
    (site / "state").mkdir(parents=True)
    (site / "own.cfg").write_text(
        f'extends = "scw100"; # {"é" * 400}\n\n'
        'parameters = { notes = { type = "text"; size = 900; }; };\n'
    )
    (site / "a.cfg").write_text(
        'drives = ( { name = "the pumps"; profile = "own.cfg"; node = 1; } );\n'
    )
    (site / "state" / "the%20pumps.json").write_text(state())
    log = tmp_path / "run.log"
    daemon = start("-c", site / "a.cfg", "-d", "slvdn-canopen:2", "--can", "emulated",
                   "--state-dir", site / "state", "--log", log)  # fmt: skip
    daemon.ctl("send", "vcan0", "601#4094210000000000")
    daemon.ctl("send", "vcan0", "581#00")  # from outside, with a drive's identifier
    daemon.ctl("send", "vcan0", "701#R1")
    daemon.ctl("send", "serial", "7E800132B3")
    daemon.ctl("set", "the pumps", "notes", 'a "b" \\ ' * 100)
    daemon.ctl("fault", "the pumps", "restart", "count=2", "every=0.1")
    daemon.ctl("reset")
    daemon.ctl("wait", "the pumps", "network", "eq", "pre-operational")
    assert daemon.stop() == 0
    shutil.rmtree(site)
    return log


def test_a_recorded_log_holds_all_that_its_replay_needs(recorded):
    text = recorded.read_text()
    assert text.startswith("# drivesim-log 1 ") and " 581#4B942100EE020000\n" in text
    assert drivesim("replay", "--check", recorded).stderr == ""
    played = drivesim("replay", recorded).stdout.splitlines()
    events = [line for line in text.splitlines() if line.startswith(("(", "# ("))]
    assert played == [line for line in events if not line.endswith((" input", " end"))]


def test_a_recorded_log_is_checked_with_no_tolerance(recorded):
    lines = recorded.read_text().splitlines(keepends=True)
    at = next(i for i, line in enumerate(lines) if line.endswith(" 701#00\n"))
    seconds, micros = lines[at][1:18].split(".")
    stamp = int(seconds + micros) + 1
    lines[at] = f"({stamp // 10**6}.{stamp % 10**6:06}){lines[at][19:]}"
    recorded.write_text("".join(lines))
    assert (
        "1 not sent, 1 not in the log" in drivesim("replay", "--check", recorded, status=1).stdout
    )


def test_canplayer_and_tshark_read_a_recorded_log(recorded):
    frames = [line.split()[2] for line in recorded.read_text().splitlines() if line[0] == "("]
    played = drivesim("run", *PUMPS, "--", "canplayer", "-t", "-I", recorded, "stdout=vcan0").stdout
    assert [line.split()[2] for line in played.splitlines()] == frames

    plug_in = f"lua_script:{ROOT / 'wireshark/drivesim.lua'}"
    command = ["tshark", "-X", plug_in, "-r", recorded, "-T", "fields", "-e", "can.id"]
    identifiers = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert [int(word, 0) for word in identifiers] == [int(frame[:3], 16) for frame in frames]


@pytest.mark.parametrize("version", sorted(ROOT.glob("tests/stored/*")), ids=lambda p: p.name)
def test_what_an_earlier_format_stored_opens_whole(version, start, tmp_path):
    folder = shutil.copytree(version, tmp_path / "stored")
    daemon = start("-c", folder / "line.cfg", "--can", "emulated", "--state-dir", folder / "state")
    saved = {
        ("conveyor", "PAR700"): 0.5,
        ("winder", "IPA21"): 500,
        ("axis", "Pr16"): 120,
        ("the pumps", "P0404"): 750,
    }
    assert {name: daemon.ctl("get", *name) for name in saved} == saved

    # Not --check: a later release may simulate better. P0404 = 750 comes from the log's own state.
    played = drivesim("replay", version / "run.log")
    assert played.stderr == ""
    assert " 5AE#4B942100EE020000\n" in played.stdout and " 08C#1032" in played.stdout
