import base64
import subprocess
import sys
import tracemalloc
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

from streamhoi import Change, Decay, Detector, KeyedDetector, Rolling, StreamhoiError
from streamhoi.analysis import Report
from streamhoi.analysis.report import past
from streamhoi.runtime.loop import Step
from streamhoi.sources.base.batches import NO_EVENTS
from tests.analysis.edges import AWKWARD, edge
from tests.cli.running import run


class Page(HTMLParser):
    """A page's tags, its text, and the strings in each of its pictures."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.pictures = set(), "", {}
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        attributes = dict(attrs)
        assert "href" not in attributes
        if "src" in attributes:
            svg = base64.b64decode(attributes["src"].removeprefix("data:image/svg+xml;base64,"))
            texts = ElementTree.fromstring(svg).findall(".//{*}text")
            self.pictures[attributes["alt"]] = [text.text for text in texts]

    def handle_data(self, data):
        self.text += data


def report_of(tmp_path, *arguments):
    run(*arguments, "--report", tmp_path / "report.html")
    return Page((tmp_path / "report.html").read_text("utf-8"))


def test_analyze_writes_a_page_in_which_symbols_stay_text(awkward_file, tmp_path):
    page = report_of(tmp_path, "analyze", awkward_file, "--dt", "2ms")
    assert "script" not in page.tags
    assert all(each in page.text for each in [*AWKWARD[:5], awkward_file.name, "dt2ms"])
    assert list(page.pictures)[::2] == ["The hypergraph", "What a score measures"]
    assert len(page.pictures) == 4
    assert {"$x$", "a&b"} < set(page.pictures["The hypergraph"])


def test_watch_tells_of_edges_that_have_gone(awkward_file, tmp_path):
    page = report_of(tmp_path, "watch", awkward_file, "--dt", "2ms", "--window", "20s")
    assert f"{AWKWARD[1]}, {AWKWARD[0]}" in page.text
    assert "to the end" in page.text
    assert len(page.pictures) == 5
    assert any("$x$" in name for name in page.pictures["When each edge stood"])


@pytest.mark.parametrize("command", [["analyze"], ["watch", "--window", "5s"]])
@pytest.mark.parametrize("rows", ["", "1,a\n", "1,a\n2,b\n9,a\n"])
def test_an_empty_hypergraph_gives_a_page_that_says_so(command, rows, tmp_path):
    (path := tmp_path / "events.csv").write_text(f"time,symbol\n{rows}")
    assert "No hyperedges were found" in report_of(tmp_path, *command, path, "--dt", "1s").text


def test_a_group_that_has_gone_still_has_its_pictures(feed):
    rows = feed.symbols != 2
    rows &= feed.symbols != 3
    times = np.datetime64("2024-01-01") + (feed.times[rows] * 1e9).astype("m8[ns]")
    detector, report = Detector("2ms", Decay(half_life="5s")), Report()
    changes = detector.update_many(times, feed.symbols[rows])
    report.add(times, feed.symbols[rows], changes=changes)
    report.record(detector.flush())
    assert not len(detector.hypergraph())
    page = Page(report.html(detector))
    assert len(page.pictures) == 5
    assert "2024-01-01T00:00:1" in page.text


def test_edges_that_stood_before_a_restart_are_on_the_timeline(feed):
    detector, report = Detector("2ms", Rolling("20s")), Report()
    detector.update_many(feed.times, feed.symbols)
    report.observe(Step(NO_EVENTS, [], detector))
    report.observe(Step(NO_EVENTS, detector.advance(200), detector))
    page = Page(report.html(detector))
    assert "2, 3" in page.pictures["When each edge stood"]
    assert "The history is complete only from 79" in page.text


def test_keys(feed):
    times, symbols, keys = feed.times.repeat(2), feed.symbols.repeat(2), ["<i>", 7] * len(feed)
    detector, report = KeyedDetector("2ms", Rolling("20s")), Report()
    report.add(times, symbols, keys=keys, changes=detector.update_many(times, symbols, keys))
    page = Page(report.html(detector))
    assert "key <i>" in page.text
    assert "key 7" in page.text
    assert len(page.pictures) == 5


def test_memory_is_bounded_on_an_endless_stream():
    report, sizes = Report(), []
    tracemalloc.start()
    for step in range(60):
        edges = [edge(step, -number) for number in range(1, 50)]
        kinds = ("appeared", "disappeared")
        changes = [Change.of(e, kind, step * 10**9, dated=False) for kind in kinds for e in edges]
        report.add(np.linspace(step, step + 1, 50_000), np.arange(50_000) % 9, changes=changes)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    # The changes of 30 steps would take a megabyte.
    assert max(sizes[30:]) < max(sizes[:30]) + 200_000


def test_of_many_lives_the_latest_and_the_standing_are_listed_and_the_rest_counted(monkeypatch):
    monkeypatch.setattr(past, "_MOST_LIVES", 3)
    report = Report()
    report.record([Change.of(edge("a", "b"), "appeared", 0, dated=False)])
    for second in range(1, 11):
        for kind in ("appeared", "disappeared"):
            report.record([Change.of(edge("c", "d"), kind, second * 10**9, dated=False)])
    page = Page(report.html(Detector("2ms", Rolling("20s"))))
    assert "leaves out 7 earlier ones" in page.text
    assert "0s to the end" in page.text
    assert "10s to 10s (and 2 times before)" in page.text


def test_a_full_disk_is_named_and_leaves_the_old_report(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    resource = pytest.importorskip("resource")
    path, detector = tmp_path / "report.html", Detector("2ms", Rolling("20s"))
    path.write_text("old")
    path.chmod(0o640)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000, limits[1]))
    try:
        with pytest.raises(StreamhoiError, match=r"report\.html: File too large\. Make room"):
            Report().write(path, detector)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
    (link := tmp_path / "latest.html").symlink_to(path)
    Report().write(link, detector)
    assert "Findings" in path.read_text()
    assert path.stat().st_mode & 0o777 == 0o640


def test_warnings_that_are_not_kept_are_spoken_of():
    report = Report()
    for number in range(30):
        report.warn(f"Warning {number}.")
    assert "There were more warnings" in report.html(Detector("2ms", Rolling("20s")))


def test_a_bad_path_is_refused_before_the_work(awkward_file, tmp_path):
    for path in (tmp_path / "no" / "report.html", awkward_file):
        assert not run("analyze", awkward_file, "--dt", "2ms", "--report", path, status=2).stdout


def test_a_missing_extra_gives_its_install_command(awkward_file, tmp_path):
    script = "import sys; sys.modules['matplotlib'] = None; from streamhoi.cli import main; main()"
    arguments = ["analyze", awkward_file, "--dt", "2ms", "--report", tmp_path / "report.html"]
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (1, "")
    assert 'pip install "streamhoi[plot]"' in done.stderr
    assert "Traceback" not in done.stderr
