"""Running the built program from tests."""

import contextlib
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
DRIVESIM = Path(os.environ.get("DRIVESIM", ROOT / "build" / "drivesim")).resolve()
PATIENCE = 60  # s: for anything that should happen at once, on a machine that is busy


def shared(name):
    """A reference file that belongs to others; the test is skipped where it is not at hand."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"{name} is somebody else's file, and is not in ../shared")
    return path


def drivesim(*words, status=0, **keywords):
    """Runs the program to its end, which must have that exit status unless it is None."""
    keywords = {"cwd": ROOT, "timeout": 5 * PATIENCE, "text": True, **keywords}
    done = subprocess.run([DRIVESIM, *map(str, words)], capture_output=True, **keywords)
    assert status is None or done.returncode == status, (done.returncode, done.stdout, done.stderr)
    return done


def copy_source(folder):
    """What a clone would have, were everything committed."""
    listing = ["git", "ls-files", "-z", "-co", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder


def until(condition, timeout=PATIENCE):
    """Polls for something that gives no event, and returns its first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition did not come true in time"
        time.sleep(0.01)
    return value


class Refused(Exception):
    """The daemon answered a command with an error."""

    def __init__(self, error):
        super().__init__(error["message"])
        self.code = error["code"]


class Daemon:
    """`drivesim run` with a control socket of its own, from the time that it is ready."""

    def __init__(self, folder, options, **keywords):
        self.sockets = Path(tempfile.mkdtemp(prefix="ds"))  # a socket's path must be short
        self.control = self.sockets / "control"
        self.messages = folder / f"{self.sockets.name}.stderr"
        self.connection = None
        ready, told = os.pipe()
        words = ["run", "--control", self.control, "--ready-fd", told, *options]
        with self.messages.open("w") as stderr:
            self.process = subprocess.Popen(
                [DRIVESIM, *map(str, words)],
                stderr=stderr,
                pass_fds=[told],
                **{"cwd": ROOT, **keywords},
            )
        os.close(told)
        is_ready = select.select([ready], [], [], PATIENCE)[0] and os.read(ready, 1) == b"\n"
        os.close(ready)
        if not is_ready:
            self.close()
            pytest.fail(f"the daemon did not become ready: {self.stderr}")

    @property
    def stderr(self):
        return self.messages.read_text()

    def connect(self):
        connection = socket.socket(socket.AF_UNIX)
        connection.settimeout(5 * PATIENCE)
        connection.connect(str(self.control))
        return connection

    def ctl(self, verb, *words):
        """The result of a control verb; raises Refused for an error."""
        if not self.connection:
            with self.connect() as connection:
                self.connection = connection.makefile("rw")
        request = {"jsonrpc": "2.0", "id": 1, "method": verb, "params": words}
        print(json.dumps(request), file=self.connection, flush=True)
        reply = json.loads(self.connection.readline())
        if "error" in reply:
            raise Refused(reply["error"])
        return reply["result"]

    def port(self, kind):
        """The status of its first port of a kind: its address, state and dropped count."""
        ports = (port for bus in self.ctl("status")["buses"] for port in bus["ports"])
        return next(port for port in ports if port["kind"] == kind)

    def slcan_options(self):
        """For can.Bus or Network.connect, if it was started with --slcan 0."""
        channel = f"socket://{self.port('slcan')['address']}"
        return {"interface": "slcan", "channel": channel, "sleep_after_open": 0}

    def exec_words(self, *command):
        """The command line that runs a program on its emulated buses."""
        return [str(word) for word in (DRIVESIM, "exec", "--control", self.control, *command)]

    def stop(self, how=signal.SIGTERM):
        """Gives its exit status."""
        self.process.send_signal(how)
        return self.process.wait(PATIENCE)

    def close(self):
        with contextlib.suppress(OSError):
            if self.connection:
                self.connection.close()
        try:
            self.process.send_signal(signal.SIGCONT)
            self.stop()
        finally:
            self.process.kill()
            shutil.rmtree(self.sockets, ignore_errors=True)
