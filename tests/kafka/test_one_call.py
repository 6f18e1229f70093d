"""`streamhoi.watch`, from topic to topic."""

from streamhoi.watching import watch
from tests.runtime.runs import expected, records


def test_one_call_reads_a_topic_writes_another_and_resumes(broker, tmp_path):
    source, target = broker.topic(), broker.topic()
    broker.send(source, [(0, event) for event in records()])
    options = {"dt": "3ms", "window": "10s", "every": "1s", "until_end": True}
    options |= {"to": broker.url(target), "checkpoint": tmp_path}
    assert [change.to_dict() for change in watch(broker.url(source), **options)] == expected()
    assert list(watch(broker.url(source), **options)) == []
    assert broker.read(target) == expected()
