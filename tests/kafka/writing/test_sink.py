"""Writing to a real broker, exactly once."""

import json
import random
import shutil
import threading
from contextlib import closing
from dataclasses import replace

import pytest

from streamhoi import StreamhoiError
from streamhoi.kafka import KafkaSink
from streamhoi.kafka.wire.address import Address
from streamhoi.kafka.writing.changes import Ahead
from streamhoi.kafka.writing.ledger import Ledger, Receipt
from streamhoi.runtime.checkpoints import Checkpoints
from streamhoi.runtime.loop import watch
from tests.kafka.broker import Broker, needs_apache
from tests.runtime.runs import CrashError, Slices, crash_when, detector, expected, feed, wait_for


def attempt(broker, topic, folder, *observers, every="1h"):
    sinks, checkpoints = [KafkaSink(broker.url(topic))], Checkpoints(folder, every)
    watch(Slices(), detector(), sinks, checkpoints=checkpoints, observers=observers)


def crash(broker, topic, folder, after, **options):
    with pytest.raises(CrashError):
        attempt(
            broker, topic, folder, crash_when(lambda s: s.detector.stats.read > after), **options
        )


def test_changes_go_out_before_any_checkpoint_and_are_not_doubled(broker, tmp_path):
    topic = broker.topic()
    crash(broker, topic, tmp_path, 3000)
    assert broker.read(topic)[:8] == expected()[:8]
    # This run saves checkpoints while the topic is still ahead of it.
    crash(broker, topic, tmp_path, 1500, every=0)
    attempt(broker, topic, tmp_path)
    assert broker.read(topic) == expected()


@pytest.mark.parametrize("partitions", [1, 3])
def test_many_crashes_between_checkpoints_double_and_take_back_nothing(
    broker, tmp_path, partitions
):
    topic, chance = broker.topic(partitions), random.Random(partitions)
    # Runs that save after each batch take turns with runs that publish and never save.
    for saved in range(500, len(feed()) - 1000, 700):
        crash(broker, topic, tmp_path, saved, every=0)
        crash(broker, topic, tmp_path, saved + chance.randrange(300, 900))
    attempt(broker, topic, tmp_path)
    assert sorted(map(str, broker.read(topic))) == sorted(map(str, expected()))


@needs_apache
def test_an_abandoned_transaction_is_aborted_and_its_changes_come_once(broker, tmp_path):
    topic = broker.topic()
    crash(broker, topic, tmp_path, 0)
    with Checkpoints(tmp_path) as checkpoints:
        run = checkpoints.load()["sinks"][f"The topic {topic}"]["run"]
    with broker.producer(transactional_id=run) as killed:
        killed.init_transactions()
        killed.begin_transaction()
        value, headers = json.dumps(expected()[0]).encode(), [("streamhoi-run", run.encode())]
        killed.send(topic, value, headers=headers).get()
    # The last run reads back from a checkpoint that lies past the aborted transaction.
    crash(broker, topic, tmp_path, 1000, every=0)
    crash(broker, topic, tmp_path, 3000)
    attempt(broker, topic, tmp_path)
    assert broker.read(topic) == expected()


def test_falling_back_on_an_earlier_checkpoint_doubles_nothing(broker, tmp_path):
    topic = broker.topic()
    attempt(broker, topic, tmp_path)
    max(tmp_path.glob("checkpoint-*")).write_bytes(b"torn")
    attempt(broker, topic, tmp_path)
    assert broker.read(topic) == expected()


def test_runs_that_share_a_partitioned_topic_do_not_take_each_others_changes(broker, tmp_path):
    topic = broker.topic(3)
    crash(broker, topic, tmp_path / "one", 2000)
    attempt(broker, topic, tmp_path / "two")
    attempt(broker, topic, tmp_path / "one")
    assert sorted(map(str, broker.read(topic))) == sorted(map(str, expected() * 2))


def test_a_run_from_a_copy_of_the_folder_fences_the_first(broker, tmp_path):
    topic = broker.topic()

    def take_over(step):
        if step.changes and not (tmp_path / "copy").exists():
            shutil.copytree(tmp_path / "first", tmp_path / "copy")
            attempt(broker, topic, tmp_path / "copy")

    with pytest.raises(StreamhoiError, match="another process"):
        attempt(broker, topic, tmp_path / "first", take_over)
    assert broker.read(topic) == expected()


@pytest.mark.parametrize("transactional", [True, False])
def test_a_write_waits_for_a_broker_that_is_down(broker, caplog, transactional):
    topic, changes = broker.topic(), detector().update_many(feed().times, feed().symbols)
    with closing(KafkaSink(broker.url(topic), transactional=transactional)) as sink:
        sink.open(None)
        sink.write(changes[:5])
        writer = threading.Thread(target=sink.write, args=[changes[5:]])
        with broker.stopped():
            writer.start()
            wait_for(lambda: "Retrying until it works" in caplog.text)
        writer.join()
    assert broker.read(topic) == [change.to_dict() for change in changes]


@pytest.mark.parametrize("more", [5, 0], ids=["at the next write", "at the end"])
def test_what_a_broker_accepted_and_then_lost_is_written_again(tmp_path, more):
    changes = detector().update_many(feed().times, feed().symbols)[: 6 + more]
    with Broker(tmp_path / "broker") as broker, closing(KafkaSink(broker.url("out"))) as sink:
        data = broker.servers[0].folder / "data"
        sink.open(None)
        sink.write(changes[:3])
        with broker.stopped():
            shutil.copytree(data, tmp_path / "earlier")
        sink.write(changes[3:6])
        with broker.stopped():
            shutil.rmtree(data)
            shutil.move(tmp_path / "earlier", data)
        sink.write(changes[6:])
        sink.drain()
        assert broker.read("out") == [change.to_dict() for change in changes]


def test_lost_records_are_not_forgotten_however_long_the_outage(broker):
    address = Address(broker.url(broker.topic()))
    ledger = Ledger(address, "run")
    ledger.enter([Receipt(b"key", b"accepted", 0, 0, time=0)])
    for _ in range(2):
        ledger.read_back()
        assert ledger.lost == [(b"key", b"accepted")]


def test_a_stop_ends_the_wait_for_a_broker(broker):
    stop, changes = threading.Event(), detector().update_many(feed().times, feed().symbols)
    with closing(KafkaSink(broker.url(broker.topic()), stop=stop)) as sink:
        sink.open(None)
        stop.set()
        with broker.stopped(), pytest.raises(StreamhoiError, match="Stopped while"):
            sink.write(changes)


def test_a_replay_that_goes_another_way_leaves_each_edge_alternating():
    def change(time, kind, edge):
        return {"id": f"{time}{edge}", "time": time, "type": kind, "members": [edge]}

    ahead = Ahead([change(1, "appeared", "same"), change(2, "appeared", "gone")])
    made = [change(2, "appeared", "same"), change(2, "appeared", "new")]
    assert ahead.news(made) == [made[1]]
    news = ahead.news([change(3, "disappeared", "same")])
    assert [(each["type"], *each["members"]) for each in news] == [
        ("disappeared", "gone"),
        ("disappeared", "same"),
    ]
    assert ahead.messages() == []


def test_a_correction_says_nothing_of_members_that_it_does_not_have():
    of_members = {
        "lags": [0, 1, 2],
        "lag_errors": [0, 1, 1],
        "leaders": ["c"],
        "higher_order": True,
    }
    turn = {"type": "changed", "members": ["c", "a", "b"], "joined": ["c"], "left": []}
    ahead = Ahead([{"id": "1", "time": 1, "group": "g"} | turn | of_members])
    undone, _ = ahead.news([{"id": "2", "time": 2, "type": "appeared", "members": ["x", "y"]}])
    assert (undone["members"], undone.keys() & of_members.keys()) == (["a", "b"], set())


def life(chance, group):
    """A random life of a group over five seconds, as changes."""
    changes, members = [], set()
    for time in range(5):
        now = set(chance.sample("abcd", chance.choice([0, 2, 2, 3])))
        if now != members and chance.random() < 0.7:
            kind = "changed" if now and members else "appeared" if now else "disappeared"
            change = {"id": f"{time}{group}", "time": time, "type": kind, "group": group}
            turn = {"joined": sorted(now - members), "left": sorted(members - now)}
            changes.append(change | {"members": sorted(now or members)})
            changes[-1] |= turn if kind == "changed" else {}
            members = now
    return changes


def standing(changes):
    """Each group's members in the end. Every change must follow from the one before it."""
    groups = {}
    for change in changes:
        before, members = groups.pop(change["group"], None), set(change["members"])
        assert (before is None) == (change["type"] == "appeared")
        if change["type"] == "changed":
            assert members == before - set(change["left"]) | set(change["joined"]) != before
        if change["type"] != "disappeared":
            groups[change["group"]] = members
    return groups


@pytest.mark.parametrize("seed", range(3))
def test_a_replay_that_goes_another_way_leaves_each_group_as_it_stands(seed):
    chance = random.Random(seed)
    last = {"id": "z", "time": 9, "type": "appeared", "group": "z", "members": ["y", "z"]}
    for _ in range(200):
        published, made = (
            sorted(life(chance, "g") + life(chance, "h"), key=lambda change: change["time"])
            for _ in range(2)
        )
        assert Ahead(published).news(published) == []
        topic = published + Ahead(published).news([*made, last])
        assert standing(topic) == standing([*made, last])


def test_a_groups_id_is_the_key_of_its_records(broker):
    topic, (first, second, *_) = (
        broker.topic(),
        detector().update_many(feed().times, feed().symbols),
    )
    with closing(KafkaSink(broker.url(topic))) as sink:
        sink.open(None)
        sink.write([replace(first, group="9f2c41d0", within=0.01), second])
    edge = json.dumps([None, second.members]).encode()
    assert [record.key for record in broker.records(topic)] == [b"9f2c41d0", edge]
