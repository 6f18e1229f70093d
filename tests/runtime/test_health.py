"""The verdict on a feed whose records are mostly left out."""

import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from streamhoi import Edge, Hypergraph
from streamhoi.runtime import metrics
from streamhoi.runtime.loop import Step
from streamhoi.runtime.metrics import Health, HealthGauge, Metrics
from streamhoi.sources.base.batches import NO_EVENTS
from tests.runtime.runs import FLAGS, detector
from tests.web.running import eventually, free_port, get, program


@pytest.fixture
def second(monkeypatch):
    """Gives the health after one more second, in which so many records came."""
    gauge, watched = HealthGauge(), detector(on_late=lambda _: None, on_warning=lambda _: None)
    now, bad = 0, 1000
    monkeypatch.setattr(metrics, "time", SimpleNamespace(monotonic=lambda: now, time=lambda: now))

    def pass_a_second(good=0, late=0, skipped=0):
        nonlocal now, bad
        now, bad = now + 1, bad + skipped
        watched.update_many([now] * good + [-1] * late, range(good + late))
        return gauge.measure(Step(NO_EVENTS, [], watched, skipped=bad))

    assert pass_a_second().fault is None
    return pass_a_second


@pytest.mark.parametrize("cause", ["late", "skipped"])
def test_health_fails_while_most_records_are_left_out_and_then_recovers(second, cause):
    assert not any(second(good=60, **{cause: 40}).fault for _ in range(20))
    assert second(good=10, **{cause: 90}).fault is None
    health = [second(good=10, **{cause: 90}) for _ in range(12)][-1]
    assert health.left_out == pytest.approx(0.9)
    assert health.fault.startswith("90% of the latest records")
    assert all(second().fault for _ in range(30))
    assert [second(good=100) for _ in range(2)][-1].fault is None


def test_a_slow_feed_is_judged_on_enough_records(second):
    faults = [bool(second(skipped=1).fault) for _ in range(60)]
    assert faults == [False] * 25 + [True] * 35


def test_the_metrics_say_so_and_groups_add_no_series():
    def figures(health, *sizes):
        figured = {"score": 1, "observed": 9, "expected": 1, "p_value": 0}
        graph = Hypergraph(Edge(members=tuple(range(size)), **figured) for size in sizes)
        changes = {("changed", size): 1 for size in sizes}
        found = Metrics(
            health=health, graph=graph, orders=(2,), keys=0, changes=changes, whole_groups=True
        )
        samples = (sample for family in found.collect() for sample in family.samples)
        return {(s.name.removeprefix("streamhoi_"), *s.labels.values()): s.value for s in samples}

    well, ill = figures(Health()), figures(Health(left_out=0.8), 3, 40, 200)
    assert well.keys() == ill.keys()
    assert (well["healthy",], ill["healthy",], ill["left_out_ratio",]) == (1, 0, 0.8)
    assert ill["edges", "10+"] == ill["changes_total", "changed", "10+"] == 2


def test_the_alerts_on_it_fire_when_they_should():
    rules = Path(__file__).with_name("rules_test.yml")
    subprocess.run([program("promtool"), "test", "rules", rules], check=True)


def test_the_command_fails_its_health_check_on_a_pipe_of_bad_lines(command):
    port = free_port()
    flags = [*FLAGS, "--on-error", "skip", "--serve", str(port)]
    with subprocess.Popen([command, "watch", "-", *flags], stdin=subprocess.PIPE) as process:
        try:
            process.stdin.write(b"time,symbol\n1,a\n" + b"never,a\n" * 99)
            process.stdin.flush()
            eventually(lambda: get(f"http://127.0.0.1:{port}/healthz").status == 503)
            assert "99% of the latest" in get(f"http://127.0.0.1:{port}/healthz").json["fault"]
        finally:
            process.kill()
