import re
import subprocess
import time
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from streamhoi.runtime.metrics import Health
from tests.web.running import Running, events, eventually, free_port, get, program

MONITORING = Path(__file__).parents[2] / "docker" / "monitoring"
AWKWARD = ('a"} 1\n# TYPE', "b\\")


def samples(served):
    families = text_string_to_metric_families(served.get("metrics").text)
    return {
        (sample.name.removeprefix("streamhoi_"), *sorted(sample.labels.values())): sample.value
        for family in families
        for sample in family.samples
    }


def promtool(*arguments, text=None):
    run = subprocess.run(
        [program("promtool"), *arguments], input=text, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.fixture
def busy(served):
    """A feed that bears real times, and for which every metric has a value."""
    now = int(time.time())
    served.play(events(now - 125, now - 100, AWKWARD, ("x", "y")))
    served.play([(now - 120, "late")])
    facts = {"skipped": 3, "backlog": 4, "behind": 5, "saved_at": now}
    eventually(lambda: served.tell(**facts) or served.get("healthz").json["skipped"])
    return served


def test_the_metrics_are_the_feeds_figures(busy):
    figures = samples(busy)
    assert figures["events_total",] == busy.detector.stats.read
    assert figures["edges", "2"] == figures["changes_total", "2", "appeared"] == 2
    assert figures["edges", "3"] == figures["changes_total", "2", "disappeared"] == 0
    assert 100 <= figures["lag_seconds",] < 1_000
    names = ["source_up", "late_events_total", "groups", "skipped_records_total", "sink_backlog"]
    assert [figures[name,] for name in names] == [1, 1, 2, 3, 4]


def test_no_series_is_added_by_symbols_or_keys(served_by_key):
    served_by_key.play(events(0, 5), key="first")
    before = samples(served_by_key).keys()
    for turn in range(1, 4):
        served_by_key.play(events(5 * turn, 5 * turn + 5, (f"a{turn}", f"b{turn}")), key=turn)
    after = samples(served_by_key)
    assert after.keys() == before
    assert after["keys",] == 4


def test_a_silent_loop_is_reported_as_waiting():
    health = Health(status="running", rate=100, lag=1)
    assert health.after(0.5) == health
    assert health.after(60) == Health(status="waiting", rate=0, lag=61)
    assert Health(status="ended").after(60).status == "ended"


def test_promtool_accepts_the_metrics(busy):
    promtool("check", "metrics", text=busy.get("metrics").text)


def test_promtool_accepts_the_configuration_and_the_rules_fire_when_they_should():
    promtool("check", "config", MONITORING / "prometheus.yml")
    promtool("test", "rules", Path(__file__).with_name("rules_test.yml"))


def test_the_rules_and_the_docs_name_the_metrics_that_exist(busy):
    def named(text):
        return set(re.findall(r"streamhoi_\w+", text))

    exposed = named(busy.get("metrics").text) | {"streamhoi_progress_ratio"}
    assert named((MONITORING / "rules.yml").read_text()) <= exposed
    assert named((MONITORING.parents[1] / "docs" / "live.md").read_text()) == exposed


def test_a_real_prometheus_scrapes_with_the_shipped_configuration(busy, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    config = (MONITORING / "prometheus.yml").read_text()
    for shipped, here in {
        "detector:8080": busy.url.split("/")[2],
        "[alertmanager:9093]": "[]",
        "rules.yml": str(MONITORING / "rules.yml"),
        "15s": "1s",
    }.items():
        assert shipped in config
        config = config.replace(shipped, here)
    (tmp_path / "prometheus.yml").write_text(config)
    arguments = [
        program("prometheus"),
        f"--config.file={tmp_path / 'prometheus.yml'}",
        f"--storage.tsdb.path={tmp_path / 'data'}",
        f"--web.listen-address={address}",
    ]
    with Running(arguments, tmp_path):
        eventually(lambda: get(f"http://{address}/-/ready").status == 200)
        query = f"http://{address}/api/v1/query?query=streamhoi_groups"
        [series] = eventually(lambda: get(query).json["data"]["result"])
    assert (series["metric"]["job"], series["value"][1]) == ("streamhoi", "2")
