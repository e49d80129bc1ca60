"""The commands that the README and the docs show work, and their links lead somewhere."""

import fcntl
import os
import re
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import can
import pytest
from harness import DRIVESIM, PATIENCE, ROOT, drivesim
from pages import DOCS, README, blocks

NEW_MODEL = DOCS / "adding-a-drive.md"
PAGES = [README, *sorted(DOCS.glob("*.md"))]


def shell(script, folder, **variables):
    path = f"{DRIVESIM.parent}:{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", script],
        cwd=folder,
        env={**os.environ, "PATH": path, **variables},
        capture_output=True,
        text=True,
        timeout=5 * PATIENCE,
    )
    assert done.returncode == 0, f"{script}\n{done.stdout}\n{done.stderr}"
    return done.stdout + done.stderr


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh")], ids=lambda p: p.name)
def test_the_shell_blocks_of_a_page_run_in_their_order(page, tmp_path):
    for folder in ("examples", "wireshark"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    with README.open() as lock:
        if Path("/sys/class/net/vcan0").exists():  # then all pages share that bus
            fcntl.flock(lock, fcntl.LOCK_EX)
        for block in blocks(page, "sh"):
            shell(block, tmp_path)


def test_the_first_screen_of_the_readme_turns_a_motor(tmp_path):
    commands = blocks(README, "console")[1]
    ready, told = os.pipe()
    options = ["--web", "0", "--can", "emulated", "--ready-fd", str(told)]
    default_socket_here = {"XDG_RUNTIME_DIR": str(tmp_path)}
    env = {**os.environ, **default_socket_here}

    with subprocess.Popen(
        [ROOT / "scripts/run", *options], stderr=subprocess.PIPE, pass_fds=[told], env=env
    ) as daemon:
        try:
            os.close(told)
            assert os.read(ready, 1) == b"\n"
            shell(commands, ROOT, **default_socket_here)
            drivesim("ctl", "wait", "conveyor", "speed", "gt", 995, env=env)
        finally:
            os.close(ready)
            daemon.send_signal(signal.SIGINT)
        printed = daemon.communicate()[1].decode()
    assert daemon.returncode == 0
    assert "http://127.0.0.1:" in printed
    for command in commands.splitlines():
        assert command in printed


def test_the_first_command_of_the_ci_page_runs_the_user_s_tests(tmp_path):
    shutil.copy(ROOT / "examples/line.cfg", tmp_path)
    (tmp_path / "plc-tests").write_text("#!/bin/sh\ndrivesim ctl get conveyor state\n")
    (tmp_path / "plc-tests").chmod(0o755)
    assert "Switch on disabled" in shell(blocks(DOCS / "ci.md", "console")[0], tmp_path)


def test_the_first_command_of_the_panel_s_page_serves_it():
    command = blocks(DOCS / "panel.md", "console")[0].strip().replace("8080", "0")
    assert "http://127.0.0.1:" in shell(f"{command} -- true", ROOT)


def test_the_python_examples_pass(tmp_path):
    fixture, client = blocks(DOCS / "python.md", "python")
    suite = shutil.copytree(ROOT / "examples/pytest", tmp_path / "suite")
    (suite / "test_conveyor.py").write_text(fixture)
    (suite / "client.py").write_text(client)
    script = f"{sys.executable} client.py; {sys.executable} -m pytest -p drivesim.pytest_plugin"
    assert "1 passed" in shell(script, suite, PYTHONPATH=str(ROOT / "python/src"))


@pytest.mark.parametrize(("which", "kind"), [(0, "slcan"), (1, "socketcand")])
def test_python_can_reaches_a_port_as_its_page_shows(start, which, kind):
    daemon = start("-d", "scw100:1", "--can", "emulated", f"--{kind}", 0)
    port = daemon.port(kind)["address"].rpartition(":")[2]
    call = re.sub(r"2953\d", port, blocks(DOCS / "ports.md", "python")[which])
    with eval(call, {"can": can}) as bus:
        bus.send(
            can.Message(arbitration_id=0x601, is_extended_id=False, data=b"@\0\x10" + bytes(5))
        )
        assert bus.recv(PATIENCE).arbitration_id == 0x581


def test_no_page_has_a_block_of_commands_that_the_tests_do_not_know():
    """Those of ci.md, install.md and python.md that install things are run by tests/recipes."""
    known = {
        "README.md": 2,
        "ci.md": 5,
        "install.md": 4,
        "panel.md": 1,
        "ports.md": 2,
        "python.md": 3,
    }
    for page in PAGES:
        found = sum(len(blocks(page, kind)) for kind in ("console", "python", "yaml", "dockerfile"))
        assert found == known.get(page.name, 0), page.name


def test_the_example_of_a_new_model_builds_and_passes_its_scenario(tmp_path):
    steps = re.findall(r"^   ```\w*\n(.*?)^   ```$", NEW_MODEL.read_text(), re.M | re.S)
    source, _, profile, scenario = map(textwrap.dedent, steps)
    shutil.copytree(ROOT / "profiles", tmp_path / "profiles")
    (tmp_path / "valve.c").write_text(source)
    (tmp_path / "profiles/valve.cfg").write_text(profile)
    (tmp_path / "opens.log").write_text(scenario)

    # The build's own link command, with a table of models that has the valve.
    build = DRIVESIM.parent
    commands = subprocess.check_output(
        ["ninja", "-t", "commands", "drivesim"], cwd=build, text=True
    )
    valve = f"-I{ROOT}/lib '-DMODELS=MODEL(valve)' {ROOT}/lib/drives/models.c {tmp_path}/valve.c"
    link = commands.splitlines()[-1].replace("-o drivesim", f"-o {tmp_path}/drivesim {valve}")
    shell(link, build)
    shell("./drivesim replay --check opens.log", tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_to_files_and_the_readme_to_every_page(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target
    assert page == README or f"(docs/{page.name})" in README.read_text()
