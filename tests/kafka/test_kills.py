"""Kills of the detector on one broker. `test_cluster` has them on three."""

import random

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
