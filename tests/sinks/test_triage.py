"""Which groups raise an alert, by the known groups and the least size; and where it links."""

import random
import re
import signal
from contextlib import closing
from dataclasses import replace
from urllib.parse import parse_qsl, urlsplit

import pytest

import streamhoi
from streamhoi.core.base import state
from streamhoi.core.results.hypergraph import Hypergraph
from streamhoi.sinks import AlertmanagerSink, KnownGroups, NotifySink, WebhookSink
from streamhoi.sinks.screen import Screen
from streamhoi.sinks.services.digests import digest
from tests.cli.running import run
from tests.sinks.receiving import LIVE, LOUD, Listener, brisk, change, group
from tests.web.running import Running, append, events, eventually, get

PAGE = "https://example.org/groups"
WITHIN = ["--within", "3ms", "--window", "20s"]
TRIPLE, PAIR = ("ann", "bob", "cy"), ("dee", "eve")


def told(changes):
    return [(each.time, each.type, "".join(each.members)) for each in changes]


def standing(*changes):
    return [replace(each, type="changed") for each in changes]


def restarted(screen, min_size):
    anew = Screen(min_size)
    anew.restore(state.decode(state.encode(screen.position()), "saved"))
    return anew


def test_a_group_alerts_from_when_it_is_large_until_it_disappears():
    life = [
        group("ab"),
        group("xy", name="small"),
        group("abc", "changed", 2, joined="c"),
        group("ab", "changed", 3, left="c"),
        group("abc", "changed", 4, joined="c"),
        group("xy", "disappeared", 5, name="small"),
        group("abc", "disappeared", 6),
    ]
    assert told(Screen(3).passing(life)) == [
        (2, "appeared", "abc"),
        (3, "changed", "ab"),
        (4, "changed", "abc"),
        (6, "disappeared", "abc"),
    ]


def test_a_lower_size_raises_alerts_on_a_restart_and_a_higher_one_ends_none():
    groups, screen = [group("ab", name="1"), group("cde", name="2")], Screen(3)
    assert told(screen.passing(groups)) == [(1, "appeared", "cde")]
    assert restarted(screen, 9).revise(standing(*groups)) == []
    assert told(restarted(screen, 2).revise(standing(*groups))) == [(1, "appeared", "ab")]


@pytest.mark.parametrize("restart", [False, True])
def test_with_dt_the_size_is_that_of_a_connected_set_of_edges(restart):
    screen, early = Screen(4), [change("ab"), change("cd"), change("xy"), change("ad", key="k")]
    assert told(screen.passing(early)) == []
    if restart:
        screen = restarted(screen, 4)
        assert screen.revise(standing(*early)) == []
    joined = list(screen.passing([change("bc", time=2)]))
    assert sorted(told(joined)) == [(2, "appeared", edge) for edge in ("ab", "bc", "cd")]
    assert {each.id for each in joined} == {
        each.id for each in Screen(4).passing([*early, change("bc", time=2)])
    }
    later = [change(edge, "disappeared", 3) for edge in ("bc", "cd", "xy")] + [change("bz", time=4)]
    assert told(screen.passing(later)) == [
        (3, "disappeared", "bc"),
        (3, "disappeared", "cd"),
        (4, "appeared", "bz"),
    ]


def test_receivers_of_dt_hear_of_every_large_unknown_group_whatever_happens():
    dice, screen, size, known = random.Random(0), Screen(4), 4, KnownGroups()
    edges, heard, ids = {}, set(), []
    for time in range(1, 600):
        news = []
        if dice.random() < 0.3:
            known = KnownGroups(dice.sample("abcdefgh", 4) for _ in range(dice.randrange(3)))
            if dice.random() < 0.5:
                screen = restarted(screen, size := dice.randrange(2, 7))
            news += screen.revise(known.mark(change(each, "changed", time - 1) for each in edges))
        pair = tuple(sorted(dice.sample("abcdefgh", 2)))
        pair = dice.choice([*edges]) if len(edges) > dice.randrange(3, 9) else pair
        edges[pair] = change(pair, "disappeared" if pair in edges else "appeared", time)
        news += screen.passing(known.mark([edges[pair]]))
        edges = {pair: edge for pair, edge in edges.items() if edge.type == "appeared"}
        for each in news:
            assert (each.type == "appeared") == (each.members not in heard)
            heard ^= {each.members}
        ids += [each.id for each in news]
        unknown = Hypergraph(each for each in known.mark(edges.values()) if not each.ignored)
        large = [part for part in unknown.components() if len(part.nodes) >= size]
        assert {e.members for part in large for e in part} <= heard <= {e.members for e in unknown}
    assert len(set(ids)) == len(ids) > 300


def posted(sink, page_url, changes, position=None):
    sink.triage(2, page_url)
    with closing(sink):
        sink.open(position)
        sink.write(changes)
        sink.drain()


def parameters(url):
    assert url.startswith(f"{PAGE}/?")
    return parse_qsl(urlsplit(url).query)


def test_each_kind_of_alert_links_to_its_group():
    news = [group("ab", key="a&b #1")]
    with Listener() as receiver:
        posted(WebhookSink(receiver.url), PAGE, news)
        posted(AlertmanagerSink(f"alertmanager://{receiver.address}"), f"{PAGE}/", news)
        posted(NotifySink(f"json://{receiver.address}"), PAGE, news)
    [record], *alerts, chat = [post.body for post in receiver.posts]
    assert record == news[0].to_dict() | {"url": record["url"]}
    assert parameters(record["url"]) == [("group", "9f2c41d0"), ("key", "a&b #1")]
    assert {alert["generatorURL"] for post in alerts for alert in post} == {record["url"]}
    assert chat["message"].endswith(f" times chance. {record['url']}")


def test_only_our_own_link_is_live_in_a_chat():
    names = [*LOUD, "_a_.", "é 日"]
    with Listener() as receiver:
        news = [change((name, "b"), key=name) for name in names]
        posted(NotifySink(f"mmost://{receiver.address}/TOKEN"), PAGE, news)
    _, *lines = receiver.posts[0].body["text"].splitlines()
    for name, line in zip(names, lines, strict=True):
        words, _, url = line.rpartition(" ")
        assert not LIVE.search(words)
        assert re.fullmatch(r"[a-zA-Z0-9%=&]+", urlsplit(url).query)
        assert parameters(url) == [("member", name), ("member", "b"), ("key", name)]


@pytest.mark.parametrize(("room", "is_linked"), [(160, True), (100, False)])
def test_a_short_message_has_the_whole_link_or_none_of_it(room, is_linked):
    url = f"{PAGE}/?group=9f2c41d07b3e"
    text = digest([{"type": "appeared", "text": "word " * 60, "url": url}] * 2, room)
    assert (len(text) <= room, url in text, "http" in text) == (True, is_linked, is_linked)


@pytest.mark.parametrize("page_url", [PAGE, None])
def test_an_alert_that_waited_through_a_restart_links_to_where_the_page_is_now(page_url):
    with Listener(lambda post: 503) as receiver:
        with closing(WebhookSink(receiver.url, delivery=brisk())) as sink:
            sink.triage(2, "http://127.0.0.1:1/")
            sink.open(None)
            sink.write([group("ab")])
            position = sink.position()
            sink.commit()
        receiver.answer = lambda post: 200
        posted(WebhookSink(receiver.url), page_url, [], position)
    assert receiver.accepted[-1].get("url") == (page_url and f"{PAGE}/?group=9f2c41d0")


def test_a_running_command_follows_the_file_while_its_feed_is_silent(command, tmp_path):
    feed = append(tmp_path / "feed.jsonl", events(0, 15, TRIPLE, PAIR))
    (known := tmp_path / "known.txt").write_text("# None yet.\n")
    (token := tmp_path / "token").write_text("secret")
    watch = [command, "watch", feed, "--follow", "--idle", "never", *WITHIN, "--ignore", known]
    watch += ["--min-size", 3, "--serve", 0, "--serve-token-file", token]
    with Listener() as receiver, Running([*watch, "--to", receiver.url], tmp_path) as running:
        [first] = eventually(lambda: receiver.accepted)
        assert first["url"] == f"{running.url}?group={first['group']}"
        known.write_text("ann,bob,cy\n")
        eventually(lambda: len(receiver.accepted) == 2)
        known.write_text('["ann", "bob"')
        running.says("known.txt, line 1, cannot be read.* stay as they were")
        (saved := tmp_path / "saved").write_text("dee,eve\n")
        saved.replace(known)
        eventually(lambda: len(receiver.accepted) == 3)
        running.end(signal.SIGTERM)
    assert [(each["type"], each["group"]) for each in receiver.accepted] == [
        (kind, first["group"]) for kind in ("appeared", "disappeared", "appeared")
    ]
    assert len({each["id"] for each in receiver.accepted}) == 3


def test_the_page_answers_to_its_public_name(command, tmp_path):
    feed = append(tmp_path / "feed.jsonl", events(0, 10, PAIR))
    watch = [command, "watch", feed, *WITHIN, "--serve", 0, "--page-url", PAGE]
    with Listener() as receiver, Running([*watch, "--to", receiver.url], tmp_path) as running:
        assert eventually(lambda: receiver.accepted)[0]["url"].startswith(f"{PAGE}/?group=")
        statuses = [get(running.url, {"Host": host}).status for host in ("example.org", "other")]
    assert statuses == [200, 403]


def test_python_takes_the_same_and_yields_every_change():
    with Listener() as receiver:
        sink, rows = WebhookSink(receiver.url), events(0, 10, TRIPLE, PAIR)
        options = {"within": "3ms", "window": "20s", "min_size": 3, "page_url": PAGE}
        changes = list(streamhoi.watch(rows, to=sink, **options))
    assert {TRIPLE, PAIR} <= {each.members for each in changes}
    [alert] = receiver.accepted
    assert (alert["members"], parameters(alert["url"])) == ([*TRIPLE], [("group", alert["group"])])


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("--min-size 1", 2, "2 or more"),
        ("--min-size 3", 0, "--min-size has no effect"),
        (f"--page-url {PAGE}", 2, "Give --serve PORT too"),
        ("--page-url example.org", 2, "is not an address"),
        ("--page-url http://[example", 2, "is not an address"),
        (f"--page-url {PAGE}/?token=secret", 2, "may hold no token"),
        ("--page-url https://me:secret@example.org", 2, "may hold no token"),
        ("--ignore known.txt --to known.txt", 2, "would be overwritten"),
    ],
)
def test_flags_that_cannot_work_say_so(flags, status, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "known.txt").write_text("a,b\n")
    feed = append(tmp_path / "feed.jsonl", events(0, 2))
    said = run("watch", feed, *WITHIN, *flags.split(), status=status).stderr
    assert (words in said, "secret" in said) == (True, False)
