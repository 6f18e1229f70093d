import json
import random
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

from streamhoi.core.base import state
from streamhoi.core.base.errors import InputError
from streamhoi.core.results.hypergraph import Hypergraph
from streamhoi.presentation.escaping import muted
from streamhoi.sinks.alertmanager import AlertmanagerSink
from tests.sinks.receiving import LIVE, LOUD, Listener, brisk, change, group
from tests.web.running import DETECTOR, Running, append, events, eventually, free_port, get, program

CONFIG = Path(__file__).parents[2] / "docker" / "monitoring" / "alertmanager.yml"


class Alertmanager:
    def __init__(self, address):
        self.url = f"alertmanager://{address}"
        self._api = f"http://{address}/api/v2/alerts"

    def firing(self):
        return get(self._api).json

    def groups(self):
        return sorted(json.loads(alert["annotations"]["members"]) for alert in self.firing())


@pytest.fixture
def alertmanager(tmp_path):
    """The real one, with the configuration that the project ships."""
    address = f"127.0.0.1:{free_port()}"
    arguments = [
        program("prometheus-alertmanager"),
        f"--config.file={CONFIG}",
        f"--storage.path={tmp_path / 'alerts'}",
        f"--web.listen-address={address}",
        "--cluster.listen-address=",
    ]
    with Running(arguments, tmp_path):
        eventually(lambda: get(f"http://{address}/-/ready").status == 200)
        yield Alertmanager(address)


def opened(url, position=None, **options):
    sink = AlertmanagerSink(url, delivery=brisk(grace=30), **options)
    sink.open(position)
    return closing(sink)


def send(sink, *changes):
    sink.write(changes)
    sink.drain()


def gone(members, time, key=None):
    return change(members, "disappeared", time, key)


def test_a_group_is_one_alert_from_its_first_edge_to_its_last(alertmanager):
    with opened(alertmanager.url) as sink:
        send(sink, change("ab"), change("bc"))
        [first] = alertmanager.firing()
        assert first["labels"]["group"] == "a, b, c"
        send(sink, change("cd", time=2), change("abc", time=2), gone("ab", 3))
        [grown] = alertmanager.firing()
        assert (grown["labels"], grown["startsAt"]) == (first["labels"], first["startsAt"])
        assert grown["annotations"]["summary"] == "a, b, c, d act together"
        send(sink, gone("bc", 4), gone("cd", 4), gone("abc", 4))
    assert alertmanager.firing() == []


def test_the_older_alert_survives_a_merger_and_the_larger_part_a_split(alertmanager):
    def names():
        return {a["labels"]["group"]: a["annotations"]["summary"] for a in alertmanager.firing()}

    with opened(alertmanager.url) as sink:
        send(sink, change("ab"), change("xy", time=2), change("yz", time=2), change("bx", time=3))
        assert names() == {"a, b": "a, b, x, y, z act together"}
        send(sink, gone("bx", 4))
        assert alertmanager.groups() == [["a", "b"], ["x", "y", "z"]]
        [heir] = [alert for alert in alertmanager.firing() if "z" in str(alert["annotations"])]
        assert heir["labels"]["group"] == "a, b"


def test_the_alerts_are_always_the_groups_whatever_the_batches_and_restarts(alertmanager):
    dice, standing, position = random.Random(0), {}, None
    for turn in range(25):
        changes = []
        for time in range(3 * turn, 3 * turn + 3):
            pairs = {tuple(sorted(dice.sample("abcdefghij", 2))) for _ in range(2)}
            for members in sorted(pairs | set(list(standing)[: len(standing) // 3])):
                if standing.pop(members, None):
                    changes.append(gone(members, time))
                else:
                    changes.append(standing.setdefault(members, change(members, time=time)))
        with opened(alertmanager.url, position) as sink:
            send(sink, *changes)
            position = state.decode(state.encode(sink.position()), "saved")
        assert alertmanager.groups() == sorted(map(sorted, Hypergraph(standing.values()).groups()))


def test_a_replay_fires_no_second_alert(alertmanager):
    for _ in range(2):
        with opened(alertmanager.url) as sink:
            send(sink, change("ab"))
    assert len(alertmanager.firing()) == 1


def test_symbols_and_keys_stay_text_and_keys_stay_apart(alertmanager):
    members = (7, '<b>"x"</b>\n{{ .Status }}\\', "é\ud800")
    with opened(f"{alertmanager.url}/?team=red", labels={"severity": "page"}) as sink:
        send(sink, change(members, key=1), change(members, key='k"}'))
    labels = sorted((alert["labels"] for alert in alertmanager.firing()), key=lambda x: x["key"])
    assert [each["key"] for each in labels] == ["1", 'k"}']
    assert labels[0]["group"] == muted(f"7, {members[1]}, {members[2]}")
    assert alertmanager.groups() == [list(members)] * 2
    assert (labels[0]["team"], labels[0]["severity"]) == ("red", "page")


def test_a_whole_group_is_one_alert_under_its_id_and_overlaps_stay_apart(alertmanager):
    with opened(alertmanager.url) as sink:
        send(sink, group("abc", name="one", lags=(0, 0.02, 0.04)), group("cde", name="two"))
        position = state.decode(state.encode(sink.position()), "saved")
    before = {alert["labels"]["id"]: alert for alert in alertmanager.firing()}
    assert before["one"]["annotations"]["summary"] == "a → b +20ms → c +40ms act in sequence"
    with opened(alertmanager.url, position) as sink:
        send(sink, group("dexy", "changed", 2, "two", joined="xy", left="c"))
        assert alertmanager.groups() == [list("abc"), list("dexy")]
        send(sink, group("abc", "disappeared", 3, "one"))
    [alert] = alertmanager.firing()
    assert alert["labels"] == {"alertname": "StreamhoiGroup", "id": "two", "group": "two"}
    assert alert["startsAt"] == before["two"]["startsAt"]


def test_an_alert_says_when_its_group_began_and_ended_across_a_restart():
    appeared = group("ab", time=70, began=61.0, previous="old", dated=True)
    merged = {"began": 60.0, "ended": 90.0, "reason": "merged", "into": "big", "dated": True}
    with Listener() as receiver:
        with opened(f"alertmanager://{receiver.address}") as sink:
            send(sink, appeared)
            position = state.decode(state.encode(sink.position()), "saved")
        with opened(f"alertmanager://{receiver.address}", position) as sink:
            send(sink, group("ab", "disappeared", 99, **merged))
    first, *_, last = receiver.accepted
    assert first["annotations"]["began"] == "1970-01-01 00:01:01 UTC"
    assert "ended" not in first["annotations"]
    assert last["annotations"] == first["annotations"] | {
        "began": "1970-01-01 00:01:00 UTC",
        "ended": "1970-01-01 00:01:30 UTC",
        "reason": "merged",
        "into": "big",
        "previous": "old",
    }
    assert "1971" < last["startsAt"] <= last["endsAt"]


def test_an_alert_says_what_is_inside_its_group_across_a_restart():
    inside = {"lags": (0, 0.02, 0.02), "lag_errors": (0, 1e-4, 2e-4), "log10_p": -9.0}
    led = partial(group, ("@a", "b", 7), leaders=("@a",), higher_order=True, **inside)
    rare = partial(group, "ba", name="rare", lags=(0, 0.002), sign=-1, observed=0)
    with Listener() as receiver:
        with opened(f"alertmanager://{receiver.address}") as sink:
            send(sink, led(), rare())
            position = state.decode(state.encode(sink.position()), "saved")
        with opened(f"alertmanager://{receiver.address}", position) as sink:
            send(sink, led("disappeared", 2), rare("disappeared", 2))
    told = [alert["annotations"] for alert in receiver.accepted]
    assert told[:2] == told[-2:]
    assert told[0]["summary"] == "[@]a → b, 7 +20ms act in sequence"
    assert "[@]a may be innocent" in told[0]["description"]
    fields = [json.loads(told[0][name]) for name in ("leaders", "lag_errors", "higher_order")]
    assert fields == [["@a"], [0, 1e-4, 2e-4], True]
    assert (told[1]["summary"], told[1]["sign"]) == ("b suppresses a", "-1")


def test_users_text_can_page_nobody_and_reads_back_whole(alertmanager):
    with opened(alertmanager.url) as sink:
        for number, text in enumerate(LOUD):
            send(sink, group((text, "b"), name=str(number), contexts=(text,), notes=(text,)))
        send(sink, group("ab", name="keyed", contexts=("x",), key="".join(LOUD[:3])))
    alerts = sorted(alertmanager.firing(), key=lambda alert: alert["labels"]["id"])
    texts = [text for each in alerts for text in (each["labels"] | each["annotations"]).values()]
    assert [text for text in texts if LIVE.search(text)] == []
    assert [json.loads(each["annotations"]["contexts"])[0] for each in alerts] == [*LOUD, "x"]


def test_an_alert_that_format_1_saved_is_resolved_under_its_old_labels():
    labels = {"alertname": "StreamhoiGroup", "id": "0123456789abcdef", "group": "@a, b"}
    edge = {"members": ["@a", "b"], "order": 2, "score": 0.8, "observed": 40}
    alert = {"labels": labels, "starts_at": "2026-01-01T00:00:00.000+00:00"}
    saved = {"pending": [], "alerts": [alert | {"edges": [edge | {"expected": 2, "p_value": 0}]}]}
    with Listener() as receiver, opened(f"alertmanager://{receiver.address}", saved) as sink:
        send(sink, gone(("@a", "b"), 9))
    assert [each["labels"] for each in receiver.accepted if "endsAt" in each] == [labels]


def test_a_standing_alert_is_refreshed_with_no_help_from_the_loop():
    with Listener() as receiver:
        with opened(f"alertmanager://{receiver.address}/behind/proxy/", refresh=0.05) as sink:
            send(sink, change("ab"))
            eventually(lambda: len(receiver.accepted) >= 4)
            send(sink, gone("ab", 2))
        *firing, resolved = receiver.accepted
    assert all(alert == firing[0] for alert in firing)
    assert resolved == firing[0] | {"endsAt": resolved["endsAt"]}
    assert receiver.posts[0].path == "/behind/proxy/api/v2/alerts"


def test_an_edge_that_stood_before_the_sink_was_added_is_no_alert():
    with Listener() as receiver, opened(f"alertmanager://{receiver.address}") as sink:
        send(sink, gone("ab", 1))
    assert receiver.posts == []


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("alertmanager+ftp://localhost", "starts with alertmanager://"),
        ("alertmanager://", "no usable host"),
        ("alertmanager://localhost:9093?bad-name=1", "cannot name an alert's label"),
        ("alertmanager://localhost:9093?group=mine", "cannot name an alert's label"),
    ],
)
def test_a_bad_url_is_refused(url, cause):
    with pytest.raises(InputError, match=cause):
        AlertmanagerSink(url)


def test_the_command_fires_an_alert_and_resolves_it_after_a_kill(alertmanager, command, tmp_path):
    feed = append(tmp_path / "feed.jsonl", events(0, 30, ("ann", "bob", "cy")))
    watch = [command, "watch", feed, "--follow", *DETECTOR, "--to", alertmanager.url]
    watch += ["--checkpoint", tmp_path / "state", "--checkpoint-every", "100ms"]
    with Running(watch, tmp_path):
        eventually(lambda: alertmanager.groups() == [["ann", "bob", "cy"]])
        [before] = alertmanager.firing()
    with Running(watch, tmp_path):
        eventually(
            lambda: [a for a in alertmanager.firing() if a["updatedAt"] > before["updatedAt"]]
        )
        eventually(lambda: [a["labels"] for a in alertmanager.firing()] == [before["labels"]])
        append(feed, events(30, 70))
        # Far sooner than the five minutes after which an alert resolves itself.
        eventually(lambda: alertmanager.firing() == [], patience=120)
