"""Every kind of receiver: no answer holds a post for ever, and Retry-After is obeyed."""

import email.utils
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing

import pytest

from streamhoi.core.base.errors import StreamhoiError
from streamhoi.sinks import AlertmanagerSink, NotifySink, WebhookSink
from tests.sinks.receiving import HANG_UP, Listener, brisk, group, in_turn
from tests.web.running import eventually

SINKS = {
    "webhook": lambda at, wait: WebhookSink(f"http://{at}", delivery=brisk(timeout=wait)),
    "alertmanager": lambda at, wait: AlertmanagerSink(
        f"alertmanager://{at}", delivery=brisk(timeout=wait)
    ),
    "notify": lambda at, wait: NotifySink(
        f"json://{at}?cto={wait / 2}&rto={wait / 2}", every=0.001
    ),
}
DRIPS = {
    "status": b"HTTP/1.1 ",
    "headers": b"HTTP/1.1 200 OK\r\nX-Slow: ",
    "body": b"HTTP/1.1 503 Busy\r\nContent-Length: 100000\r\n\r\n",
}
DATES = {
    "seconds": lambda at: "1",
    "RFC 1123": lambda at: email.utils.formatdate(at, usegmt=True),
    "RFC 850": lambda at: time.strftime("%A, %d-%b-%y %H:%M:%S GMT", time.gmtime(at)),
    "asctime": lambda at: time.asctime(time.gmtime(at)),
}


def started(stack, kind, answer, wait):
    """A receiver, to which a sink of this kind is posting. The stack waits until it is done."""
    receiver = stack.enter_context(Listener(answer))
    sink = stack.enter_context(closing(SINKS[kind](receiver.address, wait)))
    sink.open(None)
    sink.write([group("ab")])
    stack.callback(eventually, lambda: not sink.backlog, 20)
    return receiver


@pytest.mark.parametrize("kind", SINKS)
def test_an_answer_that_drips_is_cut_off_and_the_post_repeated(kind):
    with ExitStack() as stack:
        receivers = [started(stack, kind, in_turn(start), 0.3) for start in DRIPS.values()]
        for posts in (each.posts for each in receivers):
            eventually(lambda posts=posts: {HANG_UP, 200} == {p.status for p in posts}, 20)


def test_a_mail_server_that_drips_is_cut_off(caplog):
    def drip():
        with server.accept()[0] as peer, pytest.raises(ConnectionError):  # noqa: PT012
            while True:
                peer.sendall(b"220-wait\r\n")
                time.sleep(0.02)

    with socket.create_server(("127.0.0.1", 0)) as server:
        (mailer := threading.Thread(target=drip, daemon=True)).start()
        url = f"mailto://127.0.0.1:{server.getsockname()[1]}?from=a@example.org&cto=0.2&rto=0.2"
        sink = NotifySink(url, every=0.001)
        sink.open(None)
        sink.write([group("ab")])
        mailer.join(20)
    assert not mailer.is_alive()
    with pytest.raises(StreamhoiError, match="not delivered"):
        sink.close()
    assert "no whole answer within" in caplog.text


def test_a_post_that_is_under_way_does_not_hold_up_the_exit():
    script = (
        "import sys; from streamhoi.sinks import NotifySink; "
        "sink = NotifySink(sys.argv[1]); "
        "sink.open({'pending': [{'type': 'appeared', 'text': 'news'}]}); input()"
    )
    with Listener(in_turn(DRIPS["body"])) as receiver:
        arguments = [sys.executable, "-c", script, f"json://{receiver.address}?rto=600"]
        with subprocess.Popen(arguments, stdin=subprocess.PIPE) as process:
            try:
                eventually(lambda: receiver.posts)
                process.communicate(b"\n", timeout=30)
            finally:
                process.kill()
    assert process.returncode == 0


@pytest.fixture
def east_of_greenwich(monkeypatch):
    monkeypatch.setenv("TZ", "JST-9")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.usefixtures("east_of_greenwich")
def test_retry_after_is_obeyed_in_each_form():
    def asking(form):
        first = iter([True])
        return lambda post: (
            (429, {"Retry-After": DATES[form](time.time() + 2)}) if next(first, False) else 200
        )

    with ExitStack() as stack:
        receivers = {(k, f): started(stack, k, asking(f), 30) for k in SINKS for f in DATES}
    waits = {case: each.posts[1].at - each.posts[0].at for case, each in receivers.items()}
    assert {case: wait for case, wait in waits.items() if wait < 1} == {}


def test_retry_after_holds_also_while_a_refused_message_is_sought():
    with ExitStack() as stack:
        answers = in_turn(*[400] * 5, (429, {"Retry-After": "0.3"}))
        posts = started(stack, "webhook", answers, 30).posts
    assert posts[6].at - posts[5].at >= 0.3
