import email
import email.policy
import json
import sys
from contextlib import closing

import apprise
import pytest
from aiosmtpd.controller import Controller

from streamhoi.core.base.errors import InputError, MissingExtraError, StreamhoiError
from streamhoi.presentation.sentences import sentence
from streamhoi.sinks import KnownGroups, NotifySink
from tests.cli.running import run
from tests.sinks.receiving import LIVE, LOUD, Listener, change, group, send
from tests.web.running import append, events, eventually, free_port


def notify(url, *changes, **options):
    send(NotifySink(url, **options), *changes)


@pytest.mark.parametrize(
    ("news", "words"),
    [
        (
            group("abc", contexts=("x", "y", "z"), notes=("Take care.",)),
            "At 1s (group 9f2c41d0), 3 sources began to act together: a, b, c. They coincide "
            "within 5ms at 16 times chance. They shared “x”, “y” and more. Take care.",
        ),
        (
            group("abx", "changed", joined="x", left="cd", key="k"),
            "At 1s in k (group 9f2c41d0), x joined; c, d left. It now has 3 sources: a, b, x.",
        ),
        (
            group("ba", "disappeared", lags=(0, 0.02)),
            "At 1s (group 9f2c41d0), 2 sources ceased to act in sequence: b → a +20ms.",
        ),
        (change("ab", "disappeared"), "At 1s, 2 sources ceased to act together: a, b."),
        (
            group("ab", time=86_400, began=86_390.2, previous="old", dated=True),
            "At 1970-01-02 00:00:00 UTC (group 9f2c41d0), it was found that 2 sources began to act "
            "together at 1970-01-01 23:59:50 UTC: a, b. They were the group old before. They "
            "coincide within 5ms at 16 times chance.",
        ),
        (
            group("ab", "disappeared", 50, began=0.0, ended=40.25, reason="ceased"),
            "At 50s (group 9f2c41d0), 2 sources ceased to act together: a, b. They acted as a "
            "group from 0s until 40.25s.",
        ),
        (
            group("ab", "disappeared", 50, began=10.0, reason="merged", into="big"),
            "At 50s (group 9f2c41d0), a group of 2 sources merged into the group big: a, b. They "
            "acted as a group from 10s.",
        ),
    ],
)
def test_a_change_is_a_sentence(news, words):
    assert sentence(news) == words


def test_a_flood_is_two_messages_and_ignored_groups_are_in_neither():
    flood = [group((f"a{n}", f"b{n}"), "disappeared", name=str(n)) for n in range(300)]
    flood += [group("xy", name="late"), group("kl", name="known")]
    with (
        Listener() as receiver,
        closing(NotifySink(f"json://{receiver.address}", every="1h")) as to,
    ):
        to.open(None)
        to.write([group("ab")])
        eventually(lambda: not to.backlog)
        for each in KnownGroups([("k", "l")]).mark(flood):
            to.write([each])
        assert to.backlog == 301
        to.drain()
    first, second = (post.body for post in receiver.posts)
    assert first["message"] == sentence(group("ab"))
    assert second["title"] == "streamhoi: 1 appeared, 300 disappeared"
    *lines, rest = second["message"].splitlines()
    assert (lines[-1], rest) == (sentence(flood[-2]), f"And {301 - len(lines)} more.")


def test_messages_keep_their_distance():
    with Listener() as receiver, closing(NotifySink(f"json://{receiver.address}", every=0.5)) as to:
        to.open(None)
        for _ in range(2):
            to.write([group("ab")])
            eventually(lambda: not to.backlog)
    assert receiver.posts[1].at - receiver.posts[0].at >= 0.5


@pytest.mark.parametrize(("most", "title_room"), [(10, 250), (10, 0), (2, 250), (2, 0)])
def test_changes_past_a_service_s_last_line_are_counted(most, title_room, monkeypatch):
    plugin = type(apprise.Apprise.instantiate("json://127.0.0.1"))
    monkeypatch.setattr(plugin, "body_max_line_count", most)
    monkeypatch.setattr(plugin, "title_maxlen", title_room)
    with Listener() as receiver:
        notify(f"json://{receiver.address}", *(group("ab", name=str(n)) for n in range(20)))
    [post] = receiver.posts
    told = post.body["message"].count("began to act together")
    assert told == most - (not title_room)
    assert post.body["message"].endswith(f"And {20 - told} more.")


LOUD_GROUPS = [group((text, "b"), contexts=(text,), notes=(text,), key=text) for text in LOUD]


def test_no_text_can_page_a_chat_or_make_a_link():
    with Listener() as receiver:
        notify(f"mmost://{receiver.address}/TOKEN", *LOUD_GROUPS)
    [post] = receiver.posts
    lines = post.body["text"].splitlines()
    assert len(lines) == 1 + len(LOUD)
    assert [line for line in lines if LIVE.search(line)] == []
    assert "https[:]//example[.]org/x[.]png" in post.body["text"]
    assert "http" not in str(post.body.get("icon_url"))


def test_mail_reaches_a_mail_server_as_text():
    class Inbox(list):
        async def handle_DATA(self, server, session, envelope):  # noqa: N802
            self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(inbox := Inbox(), hostname="127.0.0.1", port=free_port())
    server.start()
    try:
        url = f"mailto://127.0.0.1:{server.port}?from=watch@example.org&to=desk@example.org"
        notify(url, group(("<img/src=x>", "b")))
    finally:
        server.stop()
    [mail] = inbox
    assert mail["Subject"] == "streamhoi: 1 appeared"
    assert "img/src=x" in mail.get_body().get_content()
    assert "<img" not in mail.get_body().get_content()


def test_a_service_that_refuses_is_named_without_its_secret_and_lets_the_run_end(caplog):
    with Listener(lambda post: 403) as receiver, pytest.raises(StreamhoiError) as failure:
        notify(f"json://{receiver.address}/SECRET", group("ab"))
    assert "1 message was not delivered to json://…" in str(failure.value)
    assert "403" in str(failure.value)
    ours = [each.getMessage() for each in caplog.records if each.name.startswith("streamhoi")]
    assert "SECRET" not in f"{failure.value} {ours}"


def test_an_optional_service_that_fails_is_warned_of_and_passed_over(caplog):
    with Listener(lambda post: 500) as receiver:
        notify(f"json://{receiver.address}?optional=yes", group("ab"))
    assert len(receiver.posts) == 1
    assert "json://… is optional, so a message is dropped" in caplog.text


@pytest.mark.parametrize("url", ["nothing://SECRET", "SECRET", "json://"])
def test_a_bad_url_is_refused_without_being_repeated(url):
    with pytest.raises(InputError, match="Apprise does not know") as refusal:
        NotifySink(url)
    assert "SECRET" not in str(refusal.value)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    with pytest.raises(MissingExtraError, match=r"streamhoi\[notify\]"):
        NotifySink("json://127.0.0.1")


def test_the_command_alerts_on_strangers_and_follows_an_edited_file(tmp_path):
    feed, known = tmp_path / "feed.jsonl", tmp_path / "known"
    append(feed, events(0, 20, "abcd") + events(20, 45, "abcdx"))

    def watch(groups):
        known.write_text(groups)
        flags = ["--ignore", known, "--notify", f"json://{receiver.address}"]
        flags += ["--checkpoint", tmp_path / "state"]
        return run("watch", feed, "--within", "3ms", "--window", "20s", *flags).stdout

    with Listener() as receiver:
        printed = list(map(json.loads, watch("a,b,c,d").splitlines()))
        watch("a,b,c,d,x")
    assert [(each["type"], each["ignored"]) for each in printed] == [
        ("appeared", True),
        ("changed", False),
    ]
    joined, known_now = (post.body["message"] for post in receiver.posts)
    assert "New to a known group: x." in joined
    assert "the alert is over" in known_now
