import gc
import json
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from streamhoi import watch
from streamhoi.web import serve
from streamhoi.web.stream import AT_MOST as KEPT
from tests.sinks.receiving import change
from tests.web.running import events, eventually, get, opened


def heard(response, until):
    """The server-sent events, as dicts, up to the first that is named `until`."""
    messages, fields = [], {}
    while not messages or messages[-1]["event"] != until:
        line = response.readline().decode()
        assert line, "the stream ended"
        name, _, value = line.rstrip("\n").partition(":")
        if name:
            fields[name] = json.loads(value) if name == "data" else value.strip()
        elif "event" in fields:
            messages.append(fields)
            fields = {}
    return messages


def changes_in(messages):
    return [message["data"] for message in messages if message["event"] == "change"]


def records(items):
    return [item.to_dict() for item in items]


def flood(count):
    return [change((f"a{n % 50}", "b" * 200), time=n) for n in range(count)]


def test_the_hypergraph_is_the_detectors(served):
    assert served.get("api/hypergraph").json["edges"] == []
    served.play(events(0, 25, ("a", "b", "c"), (1, 2)))
    graph = served.get("api/hypergraph").json
    assert graph["edges"] == records(served.detector.hypergraph())
    assert [1, 2] in [edge["members"] for edge in graph["edges"]]
    assert graph["time"] == 24


def test_a_cursor_pages_through_every_change_once(served):
    served.play(events(0, 25, ("a", "b", "c")))
    page = served.get("api/changes?limit=2").json
    assert page["more"]
    seen = page["changes"]
    served.play(events(25, 55))
    while page["more"]:
        page = served.get(f"api/changes?limit=2&cursor={page['cursor']}").json
        seen += page["changes"]
    assert seen == records(served.changes)
    assert seen[-1]["type"] == "disappeared"
    assert served.get(f"api/changes?cursor={page['cursor']}").json == page | {"changes": []}


@pytest.mark.parametrize(
    ("route", "status", "cause"),
    [
        ("api/changes?cursor=soon", 400, "not a cursor"),
        ("api/changes?cursor=-1", 400, "not a cursor"),
        ("api/changes?cursor={run}-99", 400, "not a cursor"),
        ("api/changes?cursor=00000000-1", 410, "before a restart"),
        ("api/changes?limit=0", 400, "limit must be"),
        ("api/changes?after=1", 400, "takes cursor, limit, key"),
        ("api/events?cursor=soon", 400, "not a cursor"),
        ("api/hypergraph?key=a", 404, "without --key"),
        ("api/edge", 400, "Name the edge's members"),
        ("api/edge?member=a&member=b", 404, "No such edge"),
        ("api/history?at=noon", 400, "is not a moment"),
        ("api/history?life=1;", 400, "life must be"),
        ("api/nothing", 404, "/api/hypergraph"),
        ("../server.py", 404, "no such route"),
    ],
)
def test_a_bad_request_is_told_its_cause(served, route, status, cause):
    run = served.get("api/changes").json["cursor"].partition("-")[0]
    answer = served.get(route.format(run=run))
    assert answer.status == status
    assert cause in answer.json["error"]


def test_a_cursor_that_the_history_no_longer_reaches_is_told_how_much_is_gone():
    rows = [*events(0, 20, "ab"), *events(20, 100), *events(100, 120, "xy")]
    with serve(0) as page:
        cursor = get(page.url + "api/changes").json["cursor"]
        changes = list(watch(rows, dt="3ms", window="20s", keep="30s", observers=[page]))
        answer, kept = (get(f"{page.url}api/changes?cursor={each}") for each in (cursor, ""))
    assert answer.status == 410
    assert answer.json["error"].startswith("2 changes after this cursor are gone")
    assert kept.json["changes"] == records(changes[2:]) != []


def test_an_answer_is_bounded_and_the_next_has_the_rest(served):
    served.tell(flood(KEPT + 7))
    first = served.get("api/changes").json
    rest = served.get(f"api/changes?cursor={first['cursor']}").json
    assert (len(first["changes"]), first["more"], rest["more"]) == (KEPT, True, False)
    assert first["changes"] + rest["changes"] == records(served.changes)


def test_the_stream_pushes_changes_and_resumes_from_its_last_id(served):
    with opened(served.url + "api/events") as stream:
        assert stream.headers["Content-Type"].startswith("text/event-stream")
        assert heard(stream, "status")[-1]["data"]["title"] == "a test"
        served.play(events(0, 25, ("a", "b", "c")))
        first = heard(stream, "change")[-1]
    served.play(events(25, 40, ("x", "y")))
    with opened(served.url + "api/events", {"Last-Event-ID": first["id"]}) as stream:
        rest = heard(stream, "hypergraph")
    assert changes_in([first, *rest]) == records(served.changes)
    assert rest[-1]["data"]["edges"] == records(served.detector.hypergraph())


def test_a_stream_resumed_from_another_run_says_so_and_starts_again(served):
    served.play(events(0, 25, ("a", "b")))
    with opened(served.url + "api/events", {"Last-Event-ID": "00000000-5"}) as stream:
        messages = heard(stream, "hypergraph")
    assert messages[0]["event"] == "reset"
    assert changes_in(messages) == records(served.changes)


def test_readers_that_stall_or_vanish_hold_nothing_up_and_make_nothing_grow(served):
    address = urlsplit(served.url)
    readers = [socket.create_connection((address.hostname, address.port)) for _ in range(4)]
    for reader in readers:
        reader.sendall(b"GET /api/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
    readers.pop().close()
    changes, held = flood(KEPT), []
    try:
        # Each round is 4 MB for each reader, so their sockets are soon full.
        for _ in range(8):
            served.tell(changes)
            with opened(served.url + "api/events") as prompt_reader:
                while prompt_reader.readline() != b"event: hypergraph\n":
                    pass
            gc.collect()
            held.append(sys.getallocatedblocks())
    finally:
        for reader in readers:
            reader.close()
    assert held[-1] < held[2] + KEPT


def test_keys_are_listed_and_chosen(served_by_key):
    served = served_by_key
    served.play(events(0, 10, ("a", "b")), key="left")
    served.play(events(10, 20, ("x", "y")), key=7)
    assert {key["key"]: key["edges"] for key in served.get("api/status").json["keys"]} == {
        "left": 1,
        7: 1,
    }
    assert len(served.get("api/hypergraph").json["edges"]) == 2
    assert served.get("api/hypergraph?key=7").json["edges"] == records(
        served.detector.hypergraph(7)
    )
    left = records(each for each in served.changes if each.key == "left")
    assert served.get("api/changes?key=left").json["changes"] == left
    with opened(served.url + "api/events?key=left") as stream:
        assert changes_in(heard(stream, "hypergraph")) == left
    for route in ("hypergraph", "changes", "events"):
        answer = served.get(f"api/{route}?key=right")
        assert answer.status == 404
        assert "Unknown key 'right'" in answer.json["error"]


def test_a_key_that_has_gone_idle_still_has_its_changes(served_by_key):
    served_by_key.play(events(0, 10, ("a", "b")), key="left")
    served_by_key.tell(served_by_key.detector.advance(1_000))
    changes = served_by_key.get("api/changes?key=left").json["changes"]
    assert [each["type"] for each in changes] == ["appeared", "disappeared"]


def test_an_edge_has_its_history_and_the_detectors_evidence(served):
    for start in range(0, 25, 5):
        served.play(events(start, start + 5, (1, 2)))
    served.play(events(25, 55))

    def explained():
        asking = pool.submit(served.get, "api/edge?member=1&member=2")
        eventually(lambda: served.tell() or asking.done())
        return asking.result().json if asking.result().json["evidence"] else None

    with ThreadPoolExecutor() as pool:
        edge = eventually(explained)
    assert edge["evidence"] == served.detector.explain((1, 2)).to_dict()
    appeared, disappeared = served.changes
    first, *between, last = edge["history"]
    assert first == {"time": appeared.time, "score": appeared.score, "stands": True}
    assert last == {"time": disappeared.time, "score": disappeared.score, "stands": False}
    assert len(between) >= 10
    assert all(point["stands"] and point["score"] > 0.5 for point in between)


def test_an_edge_is_still_served_while_the_loop_is_held_up(served):
    served.play(events(0, 25, ("a", "b")))
    edge = served.get("api/edge?member=a&member=b").json
    assert edge["evidence"] is None
    assert edge["observed"] == served.detector.hypergraph().edges[0].observed


def test_health_fails_while_the_source_is_down(served):
    for facts, status, word in [
        ({"healthy": False}, 503, "down"),
        ({}, 200, "running"),
        ({"ended": True}, 200, "ended"),
    ]:
        served.tell(**facts)
        answer = served.get("healthz")
        assert (answer.status, answer.json["status"]) == (status, word)


def test_a_groups_occurrences_are_the_detectors_by_its_id_or_its_members(served_groups):
    served_groups.play(events(0, 20, "abcd"))
    [group] = served_groups.detector.hypergraph()
    expected = records(served_groups.detector.occurrences(list("abcd")))
    for each in expected:  # The history has no order among events of one instant.
        each["members"] = [m for _, m in sorted(zip(each["times"], each["members"], strict=True))]

    def ask(query):
        return served_groups.meanwhile(lambda: served_groups.get(f"api/occurrences?{query}"))

    answer = ask(f"group={group.group}").json
    assert answer["occurrences"] == expected
    assert [part["member"] for part in answer["parts"] if part["share"] > 0.9] == list("abcd")
    latest = ask("member=d&member=c&member=b&member=a&limit=2").json
    assert (latest["occurrences"], latest["total"]) == (expected[-2:], len(expected))
    table = ask(f"group={group.group}&format=csv").text.splitlines()
    assert len(table) == 1 + sum(len(each["members"]) for each in expected)
    refusals = "group=none", "", f"group={group.group}&format=xls", f"group={group.group}&limit=0"
    assert [ask(query).status for query in refusals] == [404, 400, 400, 400]


def test_the_history_is_asked_by_moment_member_and_id(served_groups):
    served_groups.play(events(0, 20, "abcd") + events(20, 60, "xy"))
    everything = served_groups.get("api/history").json
    gone, standing = everything["lives"]
    assert (gone["members"], standing["members"]) == (list("abcd"), list("xy"))
    assert [everything[each] for each in ("appeared", "disappeared", "whole")] == [2, 1, True]

    def ask(query):
        return served_groups.get(f"api/history?{query}").json

    assert [edge["group"] for edge in ask("at=15")["edges"]] == [gone["group"]]
    assert ask("member=x")["lives"] == ask("search=Y")["lives"] == [standing]
    assert ask("member=x&at=15")["lives"] == []
    assert (ask("limit=1")["lives"], ask("limit=1")["total"]) == ([standing], 2)
    [told] = ask(f"group={gone['group']}")["lives"]
    assert told["changes"] == records(c for c in served_groups.changes if c.group == gone["group"])


def test_the_occurrences_of_a_tuple_are_refused_with_the_cure(served):
    served.play(events(0, 20, "ab"))
    answer = served.get("api/occurrences?member=a&member=b")
    assert (answer.status, "--within" in answer.json["error"]) == (400, True)


def test_health_fails_and_says_why_while_most_records_are_left_out(served):
    eventually(lambda: served.tell(skipped=500) or served.get("healthz").status == 503)
    assert "skipped, late or wild" in served.get("api/status").json["health"]["fault"]
