"""`streamhoi.watch`, from topic to topic."""

from streamhoi.watching import watch
from tests.cli.running import run
from tests.runtime.runs import expected, records


def test_one_call_reads_a_topic_writes_another_and_resumes(broker, tmp_path):
    source, target = broker.topic(), broker.topic()
    broker.send(source, [(0, event) for event in records()])
    options = {"dt": "3ms", "window": "10s", "every": "1s", "until_end": True}
    options |= {"to": broker.url(target), "checkpoint": tmp_path}
    assert [change.to_dict() for change in watch(broker.url(source), **options)] == expected()
    assert list(watch(broker.url(source), **options)) == []
    assert broker.read(target) == expected()


def test_a_topic_gets_each_cue_once_across_a_restart(broker, tmp_path):
    source, table = broker.topic(), tmp_path / "go.txt"
    table.write_text("-1\n1.5\n7.5\n99\n")
    options = {"within": "3ms", "window": "10s", "until_end": True, "cue_times": table}
    for times in (range(5), range(5, 10)):
        broker.send(source, [(0, {"time": time, "symbol": time % 2}) for time in times])
        steps, state = [], tmp_path / "state"
        list(watch(broker.url(source), checkpoint=state, observers=[steps.append], **options))
        symbols = [symbol for step in steps for symbol in step.batch.symbols.tolist()]
        assert (len(symbols), symbols.count("cue:go")) == (6, 1)
        assert steps[-1].detector.stats.late == 0


def test_a_replay_brings_its_cues_to_the_topic(broker, tmp_path):
    url, feed, table = broker.url(broker.topic()), tmp_path / "in.jsonl", tmp_path / "go.txt"
    feed.write_text("".join(f'{{"time": {time}, "symbol": {time}}}\n' for time in range(3)))
    table.write_text("1.5\n")
    run("replay", feed, "--to", url, "--cue-times", table, "--speed", 100, "--pack", 10)
    steps, options = [], {"within": "3ms", "window": "10s", "until_end": True}
    list(watch(url, cues="cue:go", observers=[steps.append], **options))
    assert [each for step in steps for each in step.batch.symbols.tolist()] == [0, 1, "cue:go", 2]


def test_a_bar_of_ticks_goes_on_across_a_restart(broker, tmp_path):
    source, events = broker.topic(), []
    options = {"within": 1, "window": 600, "until_end": True, "checkpoint": tmp_path}
    options |= {"value": "price", "change": "2%", "bar": 10, "signed": True}
    for ticks in ([(1, 100), (11, 90)], [(12, 110), (21, 110), (31, 50)]):
        broker.send(source, [(0, {"time": t, "symbol": "a", "price": p}) for t, p in ticks])
        steps = []
        list(watch(broker.url(source), observers=[steps.append], **options))
        events += [symbol for step in steps for symbol in step.batch.symbols.tolist()]
    assert (events, steps[-1].detector.stats.late) == (["a+"], 0)


def test_a_topic_of_posts_keeps_its_wordings_across_a_restart(broker, tmp_path):
    source, options = broker.topic(), {"within": "3s", "window": "1h", "until_end": True}
    options |= {"text": "post.text", "also_context": ["images"], "checkpoint": tmp_path}
    for time, text in enumerate(["vote for us all today", "Vote for us ALL now"]):
        post = {"time": time, "symbol": time, "post": {"text": text}, "images": [1, 2]}
        broker.send(source, [(0, post)])
        steps = []
        list(watch(broker.url(source), observers=[steps.append], **options))
        contexts = [context for step in steps for *_, context in step.batch]
        assert contexts == ["images: 1", "images: 2", "vote for us all today"]
