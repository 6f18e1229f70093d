"""One --notify URL with several targets, each of which is retried apart."""

import threading
from contextlib import closing
from dataclasses import replace

import pytest
from aiosmtpd.controller import Controller

from streamhoi.core.base import state
from streamhoi.core.base.errors import StreamhoiError
from streamhoi.presentation.sentences import sentence
from streamhoi.sinks import NotifySink, notify
from streamhoi.sinks.services.targets import apart, services_in
from tests.sinks.receiving import Listener, group, in_turn, send
from tests.web.running import eventually, free_port

FIRST, SECOND = group("ab", name="first"), group("cd", name="second")


def chat(receiver, channels):
    return NotifySink(f"mmost://{receiver.address}/TOKEN?channels={channels}", every="1ms")


def heard(receiver, channel):
    """The groups that each accepted message to a channel told of."""
    posts = [p.body for p in receiver.posts if p.status == 200 and p.body["channel"] == channel]
    return [[c.group for c in (FIRST, SECOND) if sentence(c) in post["text"]] for post in posts]


def without_gone(post):
    return 404 if post.body["channel"] == "gone" else 200


def test_a_channel_that_is_gone_repeats_nothing_in_the_others():
    with Listener(without_gone) as receiver, pytest.raises(StreamhoiError) as failure:
        send(chat(receiver, "main,gone,desk"), FIRST)
    assert heard(receiver, "main") == heard(receiver, "desk") == [["first"]]
    assert "1 message was not delivered to target 2 of mmost://…" in str(failure.value)


def test_a_channel_that_hangs_holds_up_no_other():
    release = threading.Event()

    def answer(post):
        return release.wait() and 200 if post.body["channel"] == "busy" else 200

    with Listener(answer) as receiver, closing(chat(receiver, "busy,desk&rto=600")) as sink:
        try:
            sink.open(None)
            for count, news in enumerate((FIRST, SECOND), 1):
                sink.write([news])
                eventually(lambda count=count: len(heard(receiver, "desk")) == count, 20)
        finally:
            release.set()
    assert [name for names in heard(receiver, "busy") for name in names] == ["first", "second"]


def test_the_backlog_of_a_channel_that_is_gone_never_stops_the_run(monkeypatch):
    monkeypatch.setattr(notify, "_DELIVERY", replace(notify._DELIVERY, backlog=500))
    flood = [group("ab", name=str(number)) for number in range(250)]
    with Listener(without_gone) as receiver, closing(chat(receiver, "desk,gone")) as sink:
        sink.open(None)
        for _ in range(4):
            sink.write(flood)
            eventually(lambda: sink.backlog < 250, 20)
        receiver.answer = lambda post: 200
        eventually(lambda: not sink.backlog)
    title, *told, rest = receiver.posts[-1].body["text"].splitlines()
    assert (title, rest) == ("streamhoi: 1,000 appeared", f"And {1_000 - len(told)} more.")
    assert told == list(map(sentence, flood[: len(told)]))


@pytest.fixture
def saved():
    """The position of a run in which "gone" has missed a change."""
    with Listener(without_gone) as receiver:
        sink = chat(receiver, "desk,gone")
        sink.open(None)
        sink.write([FIRST])
        sink.drain()
        position = state.decode(state.encode(sink.position()), "saved")
        with pytest.raises(StreamhoiError):
            sink.close()
    return position


@pytest.mark.parametrize(("channels", "mended"), [("gone,desk", "gone"), ("desk,new", "new")])
def test_after_a_restart_only_the_channel_that_missed_it_gets_it(saved, channels, mended):
    with Listener() as receiver:
        send(chat(receiver, channels), position=saved)
    assert (heard(receiver, mended), heard(receiver, "desk")) == ([["first"]], [])


def test_what_waited_for_a_channel_that_is_taken_out_is_accounted_for(saved, caplog):
    with Listener() as receiver:
        send(chat(receiver, "desk"), SECOND, position=saved)
    assert heard(receiver, "desk") == [["second"]]
    assert "has lost a target, for which 1 message waited" in caplog.text


def test_the_one_queue_of_an_earlier_release_goes_to_each_channel():
    position = {"pending": [{"type": "appeared", "text": sentence(FIRST)}]}
    with Listener() as receiver:
        send(chat(receiver, "main,desk"), position=position)
    assert heard(receiver, "main") == heard(receiver, "desk") == [["first"]]


def test_an_address_that_is_refused_repeats_no_mail():
    class Inbox(list):
        async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
            envelope.rcpt_tos += [] if "gone" in address else [address]
            return "550 No such user" if "gone" in address else "250 OK"

        async def handle_DATA(self, server, session, envelope):  # noqa: N802
            self.extend(envelope.rcpt_tos)
            return "250 OK"

    server = Controller(inbox := Inbox(), hostname="127.0.0.1", port=free_port())
    server.start()
    to = "Ann Lee <ann@example.org>,gone@example.org,zoe@example.org".replace(" ", "%20")
    try:
        with pytest.raises(StreamhoiError, match="1 message was not delivered"):
            send(NotifySink(f"mailto://127.0.0.1:{server.port}?from=w@example.org&to={to}"), FIRST)
    finally:
        server.stop()
    assert sorted(inbox) == ["ann@example.org", "zoe@example.org"]


def test_each_url_of_a_list_is_retried_apart():
    with Listener() as good, Listener(lambda post: 500) as bad, pytest.raises(StreamhoiError):
        send(NotifySink(f"json://{good.address}, json://{bad.address}"), FIRST)
    assert len(good.posts) == 1


@pytest.mark.parametrize(
    ("url", "count"),
    [
        ("slack://xoxb-1234-1234-abc124/#desk/@ann/+C0123", 3),
        ("tgram://123456789:abcdefg_hijklmnop/1001/1002", 2),
        ("ntfy://127.0.0.1/desk/floor?mode=private", 2),
        ("rocket://ann:pw@127.0.0.1/#desk/#floor/room", 3),
        (f"twilio://AC{'a' * 32}:{'b' * 32}@15550001111/15550002222/no/15550003333", 2),
        ("ifttt://key@first/second", 2),
        # One request for all; and an entry that is not what its pieces are.
        ("ifttt://key@first", 1),
        ("signal://127.0.0.1/+15550001111/+15550002222/+15550003333?batch=yes", 1),
        ("hassio://127.0.0.1/long.lived.token/script.announce:one,two", 1),
    ],
)
def test_the_rule_holds_for_any_service(url, count):
    [service] = services_in(url)
    assert len({target.key for target in apart(service)}) == count


def test_targets_that_cannot_be_parted_get_a_repeat_no_sooner_than_a_new_message():
    with Listener(in_turn(200, 404)) as receiver:
        url = f"hassio://{receiver.address}/long.lived.token/script.announce:one,two"
        with closing(NotifySink(url, every=0.3)) as sink:
            sink.open(None)
            sink.write([FIRST])
            eventually(lambda: not sink.backlog)
    assert receiver.posts[2].at - receiver.posts[1].at >= 0.3
