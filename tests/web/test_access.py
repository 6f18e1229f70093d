import os
import signal
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

from streamhoi.core.base.errors import InputError, MissingExtraError
from streamhoi.web import serve
from tests.web.running import DETECTOR, Running, append, events, get

TOKEN = "open+sesame/=="
ROUTES = ["", "main.js", "api/hypergraph", "api/changes", "api/events", "healthz", "metrics"]


@pytest.fixture(scope="module")
def url():
    with serve(0, names=["Wall.test"]) as page:
        yield page.url


@pytest.fixture(scope="module")
def guarded():
    with serve(0, token=TOKEN) as page:
        yield page.url


@pytest.fixture
def watch(command, tmp_path):
    return [command, "watch", append(tmp_path / "feed.jsonl", events(0, 25, "ab")), *DETECTOR]


def test_it_binds_to_loopback(url):
    assert urlsplit(url).hostname == "127.0.0.1"


@pytest.mark.parametrize(
    "host", ["localhost", "LOCALHOST:80", "127.0.0.1:1", "[::1]:8", "wall.test"]
)
def test_its_own_names_are_answered(url, host):
    assert get(url, {"Host": host}).status == 200


@pytest.mark.parametrize(
    "host",
    [
        "other.test",
        "localhost.other.test",
        "127.0.0.1.test",
        "localhost@other.test",
        "192.0.2.1",
        "",
    ],
)
def test_a_foreign_host_is_refused_on_every_route(url, host):
    assert {get(url + route, {"Host": host}).status for route in ROUTES} == {403}


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "PATCH", "OPTIONS"])
def test_it_is_read_only(url, method):
    assert {get(url + route, method=method).status for route in ROUTES} == {405}


def test_every_route_answers_head_under_a_strict_policy(url):
    for route in ROUTES:
        answer = get(url + route, method="HEAD")
        policy = answer.headers["Content-Security-Policy"]
        assert answer.status == 200
        assert policy.startswith("default-src 'none'")
        assert "unsafe" not in policy
        assert "Access-Control-Allow-Origin" not in answer.headers


@pytest.mark.parametrize(
    "authorization", ["", "Bearer", "Bearer wrong", "Bearer é", f"Basic {TOKEN}"]
)
def test_without_the_token_nothing_is_served(guarded, authorization):
    headers = {"Authorization": authorization}
    assert {get(guarded + route, headers).status for route in ROUTES} == {401}


def test_the_token_is_taken_as_a_header_or_once_in_the_address(guarded):
    assert get(guarded + "metrics", {"Authorization": f"Bearer {TOKEN}"}).status == 200
    assert get(guarded + "?token=wrong").status == 401
    welcome = get(guarded + f"?token={TOKEN}&key=a")
    assert (welcome.status, welcome.headers["Location"]) == (303, "./?key=a")
    cookie = welcome.headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert get(guarded + "api/changes", {"Cookie": cookie.partition(";")[0]}).status == 200


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"host": "0.0.0.0"}, "needs a token"),
        ({"host": ""}, "not an address"),
        ({"token": ""}, "one word"),
        ({"token": "two words"}, "one word"),
    ],
)
def test_an_unsafe_or_senseless_server_is_refused(options, cause):
    with pytest.raises(InputError, match=cause), serve(0, **options):
        pass


def test_a_missing_extra_gives_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    with pytest.raises(MissingExtraError, match=r"streamhoi\[web\]"), serve(0):
        pass


def test_a_port_in_use_is_a_clear_error(watch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        run = subprocess.run([*watch, "--serve", port], capture_output=True, text=True)
    assert run.returncode == 1
    assert f"port {port}: the port is already in use" in run.stderr
    assert "Traceback" not in run.stderr


def test_the_other_flags_need_serve(watch):
    run = subprocess.run([*watch, "--serve-name", "wall"], capture_output=True, text=True)
    assert run.returncode == 2
    assert "need --serve PORT" in run.stderr


@pytest.mark.parametrize("waived", [False, True])
def test_binding_elsewhere_with_a_token_or_its_waiver(watch, tmp_path, waived):
    flags = ["--serve", "0", "--serve-host", "0.0.0.0"] + ["--serve-without-token"] * waived
    environment = os.environ | {"STREAMHOI_TOKEN": "" if waived else "sesame"}
    with Running([*watch, *flags], tmp_path, env=environment) as run:
        run.says("stays at .* until Ctrl-C")
        route = f"http://127.0.0.1:{urlsplit(run.url).port}/api/hypergraph"
        assert get(route).status == (200 if waived else 401)
        assert get(route, {"Authorization": "Bearer sesame", "Host": "other.test"}).status == 403
        [edge] = get(route, {"Authorization": "Bearer sesame"}).json["edges"]
        assert edge["members"] == ["a", "b"]
        assert run.end(signal.SIGTERM if waived else signal.SIGINT) == 0
    assert "sesame" not in run.log
    assert "Traceback" not in run.log
