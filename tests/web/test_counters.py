"""What Prometheus scrapes while a run resumes."""

from contextlib import suppress

import pytest
from prometheus_client.parser import text_string_to_metric_families

from streamhoi.runtime import Checkpoints, watch
from streamhoi.web import serve
from tests.runtime.runs import CrashError, Slices, detector, expected, feed
from tests.web.running import get


def scraped(folder, crash_at=None, every="1h"):
    """The counters before a run, and after each of its steps."""
    scrapes = []

    def scrape(step=None):
        families = text_string_to_metric_families(get(page.url + "metrics").text)
        samples = (s for f in families if f.type == "counter" for s in f.samples)
        scrapes.append({(s.name, *s.labels.values()): s.value for s in samples if "hoi" in s.name})
        if step and crash_at and step.detector.stats.read >= crash_at:
            raise CrashError

    with serve(0) as page, suppress(CrashError):
        scrape()
        checkpoints = Checkpoints(folder, every)
        watch(Slices(size=500), detector(), checkpoints=checkpoints, observers=[page, scrape])
    return scrapes


@pytest.fixture(autouse=True)
def every_step_is_published(monkeypatch):
    monkeypatch.setattr("streamhoi.web.board.Allowance.spend", lambda *_: None)


@pytest.mark.parametrize("every", [0, "1h"])
def test_no_counter_falls_after_a_crash_and_none_counts_twice(tmp_path, every):
    scrapes = scraped(tmp_path, 3_000, every) + scraped(tmp_path)
    for name in scrapes[-1]:
        values = [each[name] for each in scrapes if name in each]
        assert values == sorted(values), name
    assert scrapes[-1]["streamhoi_events_total",] == len(feed())
    changes = (n for name, n in scrapes[-1].items() if name[0] == "streamhoi_changes_total")
    assert sum(changes) == len(expected())


def test_a_run_that_starts_afresh_counts_from_zero(tmp_path):
    scraped(tmp_path, 1_000)
    for path in tmp_path.glob("checkpoint-*"):
        path.unlink()
    assert scraped(tmp_path, 500)[-1]["streamhoi_events_total",] == 500
