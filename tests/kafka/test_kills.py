"""Kills of the detector on one broker. `test_cluster` has them on three."""

import json
import random

import pytest

from streamhoi import Detector, Group, Matcher, Sources, simulate
from tests.kafka.kills import Run
from tests.runtime.runs import FLAGS, expected, parse, records


def test_kills_and_a_restart_of_the_broker_lose_and_double_nothing(broker, command, tmp_path):
    topic, dead, chance = broker.topic(3), tmp_path / "dead.jsonl", random.Random(0)
    dealt = [(chance.choice([0, 0, 0, 0, 1, 1, 2]), event) for event in records()]
    for place in chance.sample(range(len(dealt)), 10):
        dealt.insert(place, (place % 3, b"{oops"))
    broker.send(topic, dealt)
    flags = ["--until-end", "--speed", 12, "--dead-letter", dead, "--checkpoint-every", "300ms"]
    run = Run(broker, [command, "watch", broker.url(topic), *flags, *FLAGS], tmp_path)
    assert sum(run.kill(chance.uniform(0, 0.9)) for _ in range(4)) >= 2
    with run.start() as last, broker.stopped():
        pass
    assert last.returncode == 0
    assert parse(run.file.read_text()) == broker.read(run.topic) == expected()
    assert len(parse(dead.read_text())) == 10


@pytest.mark.parametrize("name", ["match", "watch"])
def test_kills_leave_each_occurrence_once(broker, command, tmp_path, name):
    events = simulate(40, [Sources(20, rate=3)], [Group(range(5), rate=5, jitter=0.004)])
    events = [(round(time, 6), symbol) for time, symbol in events]
    topic, found = broker.topic(), []
    broker.send(topic, [(0, {"time": time, "symbol": symbol}) for time, symbol in events])
    arguments = [command, name, broker.url(topic), "--until-end"]
    if name == "match":
        template = {"members": [0, 1, 2, 3, 4], "within": 0.005}
        (tmp_path / "templates").write_text(json.dumps(template))
        found += Matcher([template]).run(events)
        run = Run(broker, [*arguments, "--templates", tmp_path / "templates"], tmp_path)
    else:
        list(Detector(within="5ms", window="10s", on_occurrence=found.append).run(events))
        arguments += ["--within=5ms", "--window=10s"]
        run = Run(broker, arguments, tmp_path, "--occurrences")
    # The second saves no checkpoint but its first, and so leaves the topic ahead of it.
    for lines, every in [(20, "0"), (60, "1h")]:
        flags = "--speed=20", f"--checkpoint-every={every}"
        assert run.kill(0, *flags, after=lambda lines=lines: run.written() > lines)
    expected = [each.to_dict() for each in found]
    assert run.finish("--speed=1000") == (expected, expected)
