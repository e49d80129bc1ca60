"""Whom the panel's server answers, its limits, and what it costs the bus."""

import json
import random
import re
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from harness import drivesim, until
from panel_rig import connect, post, request

SWITCH_OFF = ["power", "m", "off"]


@pytest.fixture
def daemon(serve):
    return serve("-d", "m=slvdn-canopen:5", "--clock", "manual")


def update(daemon, *probes, viewer=1, **keywords):
    question = {"viewer": viewer, "drives": ["m"], "probes": [["m", name] for name in probes]}
    return post(daemon, "/update", question, **keywords)


def test_it_listens_on_loopback_and_needs_nothing_from_elsewhere(daemon):
    assert "http://127.0.0.1:" in daemon.stderr
    connection = connect(daemon)
    connection.request("GET", "/")
    response = connection.getresponse()
    assert (
        "default-src 'self'; frame-ancestors 'none'" in response.headers["Content-Security-Policy"]
    )
    for name in re.findall(r'(?:src|href)="([^"]+)"', response.read().decode()):
        assert request(daemon, "GET", f"/{name}")[0] == 200
    connection.close()


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "localhost.other.example"},
        {"Host": "127.0.0.1.other.example:80"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "192.0.2.1"},
        {"Host": ""},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused(daemon, headers):
    post(daemon, "/command", SWITCH_OFF, status=403, **headers)
    assert request(daemon, "GET", "/", **headers)[0] == 403
    assert daemon.ctl("get", "m", "powered") == 1


def test_its_own_names_pass_on_any_port(daemon):
    for host in ("localhost:9000", "LOCALHOST", "[::1]:80", "127.0.0.1:1"):
        post(daemon, "/setup", {}, Host=host, Origin=f"http://{host}")


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["0.0.0.0:0"], "add --web-token"),
        (["0.0.0.0:0", "--web-token", "two words"], "--web-token"),
        (["0.0.0.0:0", "--web-token", ""], "--web-token"),
        (["http"], "--web: "),
    ],
)
def test_an_unsafe_or_wrong_address_is_refused(options, complaint):
    words = ["run", "-d", "scw100:1", "--can", "emulated", "--web", *options, "--", "true"]
    assert complaint in drivesim(*words, status=2).stderr


def test_beyond_loopback_only_the_whole_token_opens_it(serve):
    token = random.SystemRandom().randbytes(16).hex()
    daemon = serve("-d", "m=scw100:1", "--web-token", token, address="0.0.0.0:0")
    post(daemon, "/command", SWITCH_OFF, status=401)
    for wrong in ("", token[:-1], token + token, token[:-1] + "x"):
        post(daemon, "/command", SWITCH_OFF, status=401, Authorization=f"Bearer {wrong}")
    right = {"Authorization": f"Bearer {token}"}
    post(daemon, "/command", SWITCH_OFF, status=403, Host="other.example", **right)
    assert daemon.ctl("get", "m", "powered") == 1

    post(daemon, "/setup", {}, Host=socket.gethostname(), **right)
    post(daemon, "/command", SWITCH_OFF, Host="192.0.2.1:8080", **right)
    assert daemon.ctl("get", "m", "powered") == 0
    assert token not in daemon.stderr


def test_commands_are_those_of_ctl(daemon):
    assert post(daemon, "/command", ["set", "m", "Pr5", 500]) == {"result": None}
    assert post(daemon, "/command", ["wait", "m", "speed", "gt", 400])["result"]["value"] > 400
    assert "unknown verb" in post(daemon, "/command", ["sett"], status=400)["error"]
    post(daemon, "/command", ["expect", "m", "speed", "lt", 0], status=409)


def test_bad_requests_are_refused_and_do_no_harm(daemon):
    assert request(daemon, "GET", "/../meson.build")[0] == 404
    assert request(daemon, "GET", "/command")[0] == 404
    assert request(daemon, "PUT", "/command", "[]")[0] == 501
    assert request(daemon, "POST", "/command", " " * 65537)[0] == 413
    for path in ("/command", "/update", "/parameters"):
        for body in ("", "{", "{}", "[]", "[[]]", '["\\u0000"]', '{"drive": "m", "from": -1}'):
            assert request(daemon, "POST", path, body)[0] == 400
    assert "not a number" in update(daemon, "state", status=400)["error"]
    assert "16 probes" in update(daemon, *["speed"] * 17, status=400)["error"]
    assert post(daemon, "/parameters", {"drive": "m", "from": 10**9}) == []
    assert daemon.stop() == 0


def test_a_ninth_page_is_told_why_it_must_wait(daemon):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda viewer: update(daemon, viewer=viewer), range(8)))
    assert "open 8 times" in update(daemon, viewer=8, status=400)["error"]


def test_rows_hold_the_extremes_of_their_time_however_late_the_page_asks(daemon):
    chance = random.Random(9)
    for longest in (0.02, 0.3, 3):
        daemon.ctl("set", "m", "ain0", 0)
        daemon.ctl("step", 0.01)
        now = begin = update(daemon, "ain0")["time"]
        pulses = []
        for _ in range(30):
            volts = chance.randint(-15, 15)
            daemon.ctl("set", "m", "ain0", volts)
            end = daemon.ctl("step", 0.0001 + longest * chance.random() ** 4)["time"]
            pulses.append((now, end, volts))
            now = end

        rows = update(daemon, "ain0")["scope"]
        ends, (series,) = rows["times"], rows["series"]
        assert len(ends) <= 128 and ends[-1] == now
        for row, (after, until_) in enumerate(zip([begin, *ends], ends, strict=False)):
            seen = [volts for start, end, volts in pulses if start <= until_ and end > after]
            seen += [0] * (row == 0)
            assert (series["low"][row], series["high"][row]) == (min(seen), max(seen))


def test_a_flood_is_counted_and_does_not_crowd_out_an_alarm(daemon):
    update(daemon)
    for _ in range(1100):
        daemon.ctl("send", "vcan0", "123#")
    daemon.ctl("fault", "m", "overcurrent")
    daemon.ctl("step", 0.01)
    journal = update(daemon)["journal"]
    assert journal["skipped"] == 100
    assert "alarm: Overcurrent" in [entry["text"] for entry in journal["entries"]]


def test_clients_that_stall_hold_up_nothing(daemon):
    port = int(daemon.url.strip("/").rpartition(":")[2])
    get = b"GET /dygraph.min.js HTTP/1.1\r\nHost: localhost\r\n\r\n"
    with socket.socket() as deaf, socket.create_connection(("127.0.0.1", port)) as halting:
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        deaf.connect(("127.0.0.1", port))
        deaf.sendall(100 * get)  # 13 MB, which no socket holds
        halting.sendall(get[:20])
        update(daemon)
        daemon.ctl("send", "vcan0", "605#4000100000000000")
        daemon.ctl("step", 0.01)
        frames = [entry["data"] for entry in update(daemon)["journal"]["entries"]]
        assert "585#430010002D010000" in frames  # device type 301 (manual 6.2)
        assert daemon.stop() == 0


def test_a_wait_ends_with_its_connection_or_with_the_daemon(daemon):
    def clock_runs():
        return daemon.ctl("status")["time"] != daemon.ctl("status")["time"]

    def wait_for_ever():
        connection = connect(daemon)
        words = ["wait", "m", "speed", "lt", -1e6, "--timeout", 1e7]
        connection.request("POST", "/command", json.dumps(words))
        until(clock_runs)
        return connection

    daemon.ctl("set", "m", "Pr5", 500)
    wait_for_ever().close()
    until(lambda: not clock_runs())
    connection = wait_for_ever()
    assert daemon.stop() == 0
    connection.close()


def test_once_the_page_has_gone_the_daemon_sleeps_and_records_nothing(daemon):
    def wake_ups():
        status = Path(f"/proc/{daemon.process.pid}/status").read_text()
        return re.findall(r"ctxt_switches:\s*(\d+)", status)

    update(daemon, "speed")
    time.sleep(6)  # it waits 5 s for a page; asking whether it still does would start that anew
    before = wake_ups()
    time.sleep(1)
    assert wake_ups() == before
    assert update(daemon, "speed")["scope"] is None


def test_it_answers_again_after_too_many_connections(daemon):
    daemon.ctl("status")  # by its answer, the daemon has closed --ready-fd
    descriptors = Path(f"/proc/{daemon.process.pid}/fd")
    before = len(list(descriptors.iterdir()))
    crowd = [connect(daemon) for _ in range(70)]
    for connection in crowd:
        connection.connect()
    until(lambda: len(list(descriptors.iterdir())) == before + 64)

    daemon.process.send_signal(signal.SIGSTOP)  # so that it finds them all closed at once
    for connection in crowd:
        connection.close()
    daemon.process.send_signal(signal.SIGCONT)
    assert request(daemon, "GET", "/")[0] == 200
