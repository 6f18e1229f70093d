"""The short version of `python -m benchmarks.kafka_kills`."""

import random

from tests.kafka.kills import kill_at_work, start
from tests.runtime.runs import FLAGS, expected, parse, records


def test_kills_and_a_restart_of_the_broker_lose_and_double_nothing(broker, command, tmp_path):
    topic, out, chance = broker.topic(3), broker.topic(), random.Random(0)
    dealt = [(chance.choice([0, 0, 0, 0, 1, 1, 2]), event) for event in records()]
    for place in chance.sample(range(len(dealt)), 10):
        dealt.insert(place, (place % 3, b"{oops"))
    broker.send(topic, dealt)
    state, file, dead = tmp_path / "state", tmp_path / "out.jsonl", tmp_path / "dead.jsonl"
    arguments = [
        *(command, "watch", broker.url(topic), "--until-end", "--speed", 12, *FLAGS),
        *("--to", file, "--to", broker.url(out), "--dead-letter", dead),
        *("--checkpoint", state, "--checkpoint-every", "300ms"),
    ]
    assert sum(kill_at_work(arguments, state, chance.uniform(0, 0.9)) for _ in range(4)) >= 2
    with start(arguments, state) as last:
        broker.stop()
        broker.start()
    assert last.returncode == 0
    assert parse(file.read_text()) == broker.read(out) == expected()
    assert len(parse(dead.read_text())) == 10
