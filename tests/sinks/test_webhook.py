import base64
import json
import random
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest

from streamhoi.core.base import state
from streamhoi.core.base.errors import InputError, StreamhoiError
from streamhoi.sinks.delivery.receiver import redact
from streamhoi.sinks.webhook import WebhookSink
from tests.sinks.receiving import HANG_UP, Listener, brisk, change, in_turn, send
from tests.web.running import DETECTOR, Running, append, events, eventually, free_port, program

CHANGES = [change(("a", f"b{number}"), time=number) for number in range(250)]
RECORDS = [each.to_dict() for each in CHANGES]


def deliver(url, changes=CHANGES[:1], position=None, headers=None, **delivery):
    send(WebhookSink(url, headers=headers, delivery=brisk(**delivery)), *changes, position=position)


def test_changes_are_posted_in_order_as_arrays_of_records():
    with Listener() as receiver:
        deliver(f"{receiver.url}/a hook?é=1", CHANGES, headers={"X-Team": "red"})
    assert receiver.accepted == RECORDS
    assert [len(post.body) for post in receiver.posts] == [100, 100, 50]
    post = receiver.posts[0]
    assert post.path == "/a%20hook?%C3%A9=1"
    assert (post.headers["Content-Type"], post.headers["X-Team"]) == ("application/json", "red")


@pytest.mark.parametrize("failure", [500, 429, 404, 401, HANG_UP, (302, {"Location": "/other"})])
def test_a_failed_post_is_repeated_before_any_later_one(failure):
    with Listener(in_turn(200, failure, failure)) as receiver:
        deliver(receiver.url, CHANGES)
    assert receiver.accepted == RECORDS
    assert {post.path for post in receiver.posts} == {"/"}


def test_pauses_double():
    with Listener(in_turn(*[503] * 4)) as receiver:
        deliver(receiver.url, first_pause=0.05, longest_pause=10)
    pauses = [later.at - earlier.at for earlier, later in pairwise(receiver.posts)]
    assert len(pauses) == 4
    assert all(pause >= 0.75 * 0.05 * 2**turn for turn, pause in enumerate(pauses))


@pytest.mark.parametrize("wait", ["soon", "-5", "nan", "Mon, 01 Jan 1990 00:00:00 GMT"])
def test_a_senseless_retry_after_is_ignored(wait):
    with Listener(in_turn((503, {"Retry-After": wait}))) as receiver:
        deliver(receiver.url)
    assert receiver.accepted == RECORDS[:1]


def test_a_receiver_that_never_answers_times_out(caplog):
    release = threading.Event()

    def answer(post):
        return release.wait() and HANG_UP if post is receiver.posts[0] else 200

    with Listener(answer) as receiver:
        deliver(receiver.url, timeout=0.3)
        release.set()
    assert receiver.accepted[0] == RECORDS[0]
    assert "no answer within 0.3s" in caplog.text


def test_posts_shrink_until_they_fit():
    with Listener(lambda post: 413 if len(post.body) > 30 else 200) as receiver:
        deliver(receiver.url, CHANGES)
    assert receiver.accepted == RECORDS


@pytest.mark.parametrize("status", [400, 401, 404, 413, 301])
def test_a_refusal_is_quoted_without_its_secrets_and_lets_the_run_end(status, caplog):
    def answer(post):
        return status, {}, f"no_text\n in {post.path} \x1b[2J for {post.headers['Authorization']}"

    with Listener(answer) as receiver, pytest.raises(StreamhoiError) as failure:
        deliver(f"http://ann:pw@{receiver.address}/SECRET?token=S%45CRET2", CHANGES)
    said = f"it answered {status}", "“no_text in /…?token=… \\x1b[2J for Basic …”"
    assert all(each in str(failure.value) and each in caplog.text for each in said)
    assert "250 messages were not delivered" in str(failure.value)


def test_a_message_that_is_refused_does_not_hold_up_the_others(caplog):
    bad = [RECORDS[0], RECORDS[99], RECORDS[100], RECORDS[200]]

    def answer(post):
        return (400, {}, "too long") if any(each in bad for each in post.body) else 200

    with Listener(answer) as receiver, pytest.raises(StreamhoiError, match="refused 4 messages"):
        deliver(receiver.url, CHANGES)
    assert receiver.accepted == [each for each in RECORDS if each not in bad]
    assert all(json.dumps(each) in caplog.text for each in bad)


def test_a_receiver_that_refuses_all_for_a_while_loses_nothing():
    with Listener(lambda post: 400) as receiver:
        sink = WebhookSink(receiver.url, delivery=brisk(first_pause=0.001, longest_pause=0.2))
        sink.open(None)
        sink.write(CHANGES)
        # Between two rounds of single posts.
        eventually(lambda: len(receiver.posts) > 20)
        receiver.answer = lambda post: 200 if len(post.body) > 1 else 400
        eventually(lambda: not sink.backlog)
        sink.close()
    assert receiver.accepted == RECORDS


def test_past_the_backlog_writing_waits_and_says_why(caplog):
    with Listener(lambda post: 503) as receiver, ThreadPoolExecutor() as pool:
        sink = WebhookSink(receiver.url, delivery=brisk(backlog=100))
        sink.open(None)
        sink.write(CHANGES[:100])
        writing = pool.submit(sink.write, CHANGES[100:])
        try:
            eventually(lambda: "The detector is waiting: a backlog of 250" in caplog.text)
            assert not writing.done()
        finally:
            receiver.answer = lambda post: 200
        writing.result()
        sink.drain()
        sink.close()
    assert "503 Service Unavailable" in caplog.text
    assert receiver.accepted == RECORDS


def test_what_is_undelivered_goes_into_the_checkpoint(caplog):
    stop = threading.Event()
    stop.set()
    with Listener(in_turn(200, *[503] * 100_000)) as receiver:
        sink = WebhookSink(receiver.url, delivery=brisk(backlog=10), stop=stop)
        sink.open(None)
        sink.write(CHANGES[:200])
        eventually(lambda: sink.backlog == 100)
        saved = state.encode(sink.position())
        sink.commit()
        sink.close()
    assert "The checkpoint holds them" in caplog.text
    with Listener() as receiver:
        deliver(receiver.url, CHANGES[200:], state.decode(saved, "saved"))
    assert receiver.accepted == RECORDS[100:]


def test_closing_with_changes_that_no_checkpoint_holds_is_an_error():
    with Listener(lambda post: 503) as receiver:
        sink = WebhookSink(receiver.url, delivery=brisk())
        sink.open(None)
        sink.write(CHANGES[:3])
        with pytest.raises(StreamhoiError, match="3 messages were not delivered"):
            sink.close()


def test_credentials_in_the_url_become_basic_authentication():
    with Listener() as receiver:
        deliver(f"http://ann:p%40ss@{receiver.address}/")
    expected = base64.b64encode(b"ann:p@ss").decode()
    assert receiver.posts[0].headers["Authorization"] == f"Basic {expected}"


@pytest.mark.parametrize(
    "url",
    [
        "https://ann:SECRET@localhost/SECRET?token=SECRET#SECRET",
        "https://SECRET@localhost",
        "https://localhost?SECRET",
        "https://ann:SECRET/SECRET@localhost/",
        "https://ann:SECRET@SECRET/SECRET@localhost/",
    ],
)
def test_redaction_leaves_no_secret(url):
    assert "SECRET" not in redact(url)


@pytest.mark.parametrize(
    "url",
    ["https:///SECRET", "http://localhost:SECRET/", "http://[SECRET/", "http://a b/SECRET"],
)
def test_a_bad_url_is_refused_without_being_repeated(url):
    with pytest.raises(InputError, match="no usable host") as refusal:
        WebhookSink(url)
    assert "SECRET" not in str(refusal.value)


def test_a_header_of_two_lines_is_refused():
    with pytest.raises(InputError, match="one line"):
        WebhookSink("http://localhost/", headers={"X-Team": "a\r\nb: c"})


@pytest.fixture
def recording(tmp_path):
    """Twelve pairs, each of which comes and goes."""
    path = tmp_path / "events.jsonl"
    for turn in range(12):
        append(path, events(20 * turn, 20 * turn + 20, (f"a{turn}", f"b{turn}")))
    return path


def printed_changes(command, recording):
    run = subprocess.run([command, "watch", recording, *DETECTOR], capture_output=True, check=True)
    return [json.loads(line) for line in run.stdout.splitlines()]


def test_a_receiver_that_fails_at_random_gets_every_change_despite_kills(
    command, recording, tmp_path
):
    expected = printed_changes(command, recording)
    assert len(expected) > 20
    dice = random.Random(0)
    with Listener(lambda post: dice.choice([200, 200, 200, 200, 500, 429, HANG_UP])) as receiver:
        watch = [command, "watch", recording, *DETECTOR, "--to", receiver.url]
        watch += ["--checkpoint", tmp_path / "state", "--checkpoint-every", "100ms"]
        for _ in range(2):
            enough = len(receiver.posts) + 5
            with Running([*watch, "--speed", "30"], tmp_path) as run:
                eventually(lambda enough=enough: len(receiver.posts) >= enough)
        with Running([*watch, "--speed", "1000"], tmp_path) as run:
            assert run.end() == 0, run.log
    assert list({record["id"]: record for record in receiver.accepted}.values()) == expected
    assert {post.status for post in receiver.posts} > {200}


def test_a_run_that_is_stopped_during_an_outage_keeps_its_changes_and_its_secrets(
    command, recording, tmp_path
):
    with Listener(lambda post: 503) as receiver:
        url = f"http://ann:SECRET@{receiver.address}/SECRET?token=SECRET"
        watch = [command, "watch", recording, *DETECTOR, "--to", url]
        watch += ["--checkpoint", tmp_path / "state"]
        with Running(watch, tmp_path) as run:
            run.says("Waiting to deliver")
            assert run.end(signal.SIGTERM) == 0, run.log
        saved = b"".join(file.read_bytes() for file in (tmp_path / "state").iterdir())
        assert "SECRET" not in run.log
        assert b"SECRET" not in saved
        receiver.answer = lambda post: 200
        with Running(watch, tmp_path) as run:
            assert run.end() == 0, run.log
    assert receiver.accepted == printed_changes(command, recording)


def test_the_command_ends_on_a_400_and_the_next_run_delivers(command, recording, tmp_path):
    with Listener(lambda post: (400, {}, "missing field `text`")) as receiver:
        watch = [command, "watch", recording, *DETECTOR, "--to", receiver.url]
        watch += ["--checkpoint", tmp_path / "state"]
        with Running(watch, tmp_path) as run:
            assert run.end() == 1
        assert "400 Bad Request, saying “missing field `text`”" in run.log.splitlines()[-1]
        receiver.answer = lambda post: 200
        with Running(watch, tmp_path) as run:
            assert run.end() == 0, run.log
    assert len({record["id"] for record in receiver.accepted}) == len(receiver.accepted) > 20


def test_a_refused_connection_is_named(caplog):
    sink = WebhookSink(f"http://127.0.0.1:{free_port()}/", delivery=brisk())
    sink.open(None)
    sink.write(CHANGES[:1])
    eventually(lambda: "Connection refused" in caplog.text)
    with pytest.raises(StreamhoiError, match="Connection refused"):
        sink.close()


def test_https_needs_a_certificate_that_is_trusted(tmp_path, monkeypatch, caplog):
    pem = tmp_path / "server.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    openssl = [program("openssl"), *request.split(), "-keyout", pem, "-out", pem]
    subprocess.run(openssl, check=True, capture_output=True)
    # A closed sink may have one more post under way, which would find the certificate trusted.
    with Listener(certificate=pem) as doubted, Listener(certificate=pem) as trusted:
        sink = WebhookSink(f"https://{doubted.address}", delivery=brisk())
        sink.open(None)
        sink.write(CHANGES[:1])
        eventually(lambda: "certificate verify failed" in caplog.text)
        with pytest.raises(StreamhoiError, match="not delivered"):
            sink.close()
        assert doubted.posts == []
        monkeypatch.setenv("SSL_CERT_FILE", str(pem))
        deliver(f"https://{trusted.address}")
    assert trusted.accepted == RECORDS[:1]
