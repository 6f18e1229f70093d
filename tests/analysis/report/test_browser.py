"""The report in Chromium: what it says against the input, and how it fits a phone and a sheet."""

import base64
import csv
import json
import shlex
import signal
import sys
from datetime import UTC, datetime
from itertools import combinations

import numpy as np
import pytest

from tests.cli.running import run
from tests.web.conftest import browser  # noqa: F401
from tests.web.running import Running, eventually

START = 1_741_000_000
ALIKE = [f"https://social.example/pages/of/the/{n}/community/timeline/latest/all" for n in "ab"]
RING = ["<script>alert(1)</script>", "<img src=x onerror=alert(1)>", *ALIKE]
NEWCOMER, PAIR = "$x$ & co", ["left", "right"]
#: The ring acts, stops for longer than a window, and returns. Later someone joins it.
TURNS, JOINS, END = [*range(500, 3500, 100), *range(12_500, 19_500, 100)], 16_000, 20_000
FLAGS = ["--symbol", "account", "--context", "link", "--carry", "post", "--within", "0.2s"]
FLAGS += ["--on-error", "skip"]
WATCH = [*FLAGS, "--window", "3000s"]
PHONE, SHEET, DESK = ("screen", 390), ("print", 703), ("screen", 1280)


def date(seconds):
    return f"{datetime.fromtimestamp(START + seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"


@pytest.fixture(scope="module")
def shares(tmp_path_factory):
    random = np.random.default_rng(0)
    rows = [(at, f"u{random.integers(300)}", f"l{at % 997}") for at in range(0, END, 5)]
    for at in random.choice(END, 4000, replace=False).tolist():
        rows += [(at, member, f"story{at % 211}") for member in PAIR]
    for at in TURNS:
        link = f"https://news.example/{'a-long-headline' * 7}?id={at}"
        rows += [(at, member, link) for member in RING + [NEWCOMER] * (at >= JOINS)]
    rows.sort(key=lambda row: row[0])
    path = tmp_path_factory.mktemp("shares") / "shares.csv"
    with path.open("w", newline="") as file:
        lines = [(date(at), *rest, f'"><i>{n}') for n, (at, *rest) in enumerate(rows)]
        lines[9:9] = [("never", "a", "b", "c")] * 3
        csv.writer(file).writerows([("time", "account", "link", "post"), *lines])
    return path


@pytest.fixture(scope="module")
def reports(shares):
    """Those of a whole recording, of a watch that was stopped and went on, and of tuples."""
    folder = shares.parent
    paths = {name: folder / f"{name}.html" for name in ("analyzed", "restarted", "tuples")}
    run("analyze", shares, *FLAGS, "--report", paths["analyzed"])
    changes = folder / "changes.jsonl"
    watch = ["watch", shares, *WATCH, "--checkpoint", folder / "the state", "--to", changes]
    with Running([sys.executable, "-m", "streamhoi", *watch, "--speed", "3000"], folder) as first:
        eventually(lambda: changes.exists() and "disappeared" in changes.read_text())
        assert first.end(signal.SIGTERM) == 0
    assert "joined" not in changes.read_text()
    run(*watch, "--speed", "1e9", "--report", paths["restarted"])
    tuples = [*FLAGS[:4], "--on-error", "skip", "--dt", "0.2s", "--window", "3000s"]
    run("watch", shares, *tuples, "--report", paths["tuples"])
    return paths


@pytest.fixture
def show(browser, reports):  # noqa: F811
    """Opens a report. It must run nothing, and load nothing."""
    tab, complaints = browser.new_page(), []
    tab.set_default_timeout(10_000)
    tab.on("console", lambda message: complaints.append(message.text))
    tab.on("request", lambda request: complaints.append(request.url))

    def opened(name, medium="screen", width=1280):
        tab.set_viewport_size({"width": width, "height": 900})
        tab.emulate_media(media=medium)
        tab.goto(reports[name].as_uri())
        if medium == "screen":
            tab.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        return tab

    yield opened
    tab.close()
    assert [each for each in complaints if not each.startswith(("file:", "data:"))] == []


def rows_of(shares, members):
    return [row for row in csv.DictReader(shares.open()) if row["account"] in members]


def groups_on(page):
    groups = page.locator(".ordered > details")
    return groups.first, groups.filter(has_text=f"{PAIR[0]} {PAIR[1]}")


def fact(place, name):
    return place.locator(f"dt:text-is('{name}') + dd").inner_text()


def table(group, heading):
    rows = group.locator(f"h3:has-text({heading!r}) + table tbody tr")
    return rows.evaluate_all("rows => rows.map(row => [...row.cells].map(c => c.innerText))")


@pytest.mark.parametrize("name", ["analyzed", "restarted"])
def test_counts_dates_and_carried_values_are_those_of_the_input(name, shares, show):
    page = show(name)
    ring, pair = groups_on(page)
    for group, members in (ring, [*RING, NEWCOMER]), (pair, PAIR):
        rows = rows_of(shares, members)
        times = sorted({row["time"] for row in rows})
        assert fact(group, "Occurrences").startswith(f"{len(times):,} in ")
        assert f"with {len(rows):,} events" in fact(group, "Occurrences")
        assert fact(group, "Acted").startswith(f"From {times[0]} to ")
        assert f" to {times[-1]}" in fact(group, "Acted")
        assert {row[0] for row in table(group, "they shared")} == {row["link"] for row in rows}
        assert {row[0]: row[1] for row in table(group, "member's part")} == {
            each: f"{len(rows_of(shares, [each])):,} of {len(times):,}" for each in members
        }
        listed = table(group, f"{len(times):,} occurrences")
        assert [when for when, *_ in listed] == times[::-1][:50]
        for when, events, link in listed:
            own = [row for row in rows if row["time"] == when]
            assert link == own[0]["link"]
            posts = [event.rpartition(" post ")[2] for event in events.splitlines()]
            assert sorted(posts) == sorted(row["post"] for row in own)
        assert f"And {len(times) - 50:,} more occurrences" in group.inner_text()
    assert len(set(ring.locator("summary > b").all_inner_texts())) == 5
    assert [fact(page, each) for each in ("skipped rows", "--context")] == ["3", "link"]
    assert not page.locator("script, a, td i, img[src=x]").count()


def test_after_a_restart_a_ring_that_returned_is_one_ring_with_its_whole_story(shares, show):
    page = show("restarted")
    findings, ring = page.locator(".findings").inner_text(), page.locator("details").first
    changes = list(map(json.loads, (shares.parent / "changes.jsonl").read_text().splitlines()))
    new = sum(each["type"] == "appeared" and not each.get("previous") for each in changes)
    assert f"{new} groups with 7 members" in findings
    assert fact(ring, "Acted").startswith(
        f"From {date(500)} to {date(3400)}, and again from {date(12_500)} to {date(19_400)}."
    )
    printed = [each["datetime"] for each in changes if each["order"] >= len(RING)]
    told = table(ring, "was reported")
    assert [row[0] for row in told[:-1]] == printed
    assert [row[1].split()[1][:8] for row in told][:3] == ["appeared", "faded.", "returned"]
    assert told[3][1] == f"Joined: {NEWCOMER}."


def test_the_command_that_it_names_has_all_that_it_leaves_out(shares, show, monkeypatch, tmp_path):
    pair = groups_on(show("restarted"))[1]
    monkeypatch.chdir(tmp_path)
    run(*shlex.split(pair.locator(".partial code").first.inner_text())[1:])
    exported = [row["post"] for row in csv.DictReader((tmp_path / "all.csv").open())]
    assert sorted(exported) == sorted(row["post"] for row in rows_of(shares, PAIR))


def test_the_strongest_is_the_one_with_most_evidence(show):
    page = show("analyzed")
    ring, pair = groups_on(page)
    powers = [int(fact(each, "Evidence").rpartition("e-")[2][:-2]) for each in (ring, pair)]
    assert powers[0] < powers[1]
    assert ring.bounding_box()["y"] < pair.bounding_box()["y"]
    page.check("#strongest")
    assert ring.bounding_box()["y"] > pair.bounding_box()["y"]


#: Each piece of text or picture that is hidden, off the page, tiny, or squeezed into a sliver.
UNREADABLE = """() =>
  [...document.querySelectorAll('body *:not(thead, thead *, br, input)')]
  .filter(each => !each.matches(innerWidth < 600 ? 'img.wide' : 'img.narrow'))
  .filter(each => !each.closest(matchMedia('print').matches ? '.orders, .more' : '.overview'))
  .filter(each => {
    const box = each.getBoundingClientRect(), style = getComputedStyle(each);
    return !each.checkVisibility() || style.overflowY != 'visible' && each.tagName != 'IMG'
      || box.left < 0 || box.right > innerWidth || parseFloat(style.fontSize) < 10
      || each.matches('td.words') && box.width < 100;
  }).map(each => each.outerHTML.slice(0, 100))"""
#: The frame of a picture that is so many pixels wide, and each of its texts.
LETTERING = """width => {
  const svg = document.querySelector('svg'), scale = width / svg.viewBox.baseVal.width;
  svg.style = `width: ${width}px; height: auto; position: absolute; left: 0; top: 0`;
  return [svg.getBoundingClientRect(), [...svg.querySelectorAll('text')].map(each =>
    [each.textContent, scale * parseFloat(getComputedStyle(each).fontSize),
     each.getBoundingClientRect()])];
}"""


def overlap(one, other):
    """Boxes of text have a little empty room above and below."""
    across = min(one["right"], other["right"]) - max(one["left"], other["left"])
    down = min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])
    return across > 1 and down > 2


def faults_in_pictures(page, easel):
    shown = "images => images.map(each => [each.alt, each.currentSrc, each.clientWidth])"
    pictures = page.locator("img:visible").evaluate_all(shown)
    assert pictures
    for name, url, width in pictures:
        easel.set_content(base64.b64decode(url.partition(",")[2]).decode())
        frame, texts = easel.evaluate(LETTERING, width)
        for words, size, box in texts:
            room = box["x"], box["y"], width - box["right"], frame["height"] - box["bottom"]
            if size < 9 or min(room) < -1:
                yield name, words, size, room
        pairs = combinations(texts, 2)
        yield from ((name, one[0], other[0]) for one, other in pairs if overlap(one[2], other[2]))


@pytest.mark.parametrize(
    ("name", "medium", "width"),
    [(name, *each) for name in ("restarted", "tuples") for each in (PHONE, SHEET)]
    + [("restarted", *DESK)],
)
def test_nothing_is_cut_off_or_too_small_to_read(name, medium, width, show, browser):  # noqa: F811
    page = show(name, medium, width)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate(UNREADABLE) == []
    with browser.new_page() as easel:
        assert list(faults_in_pictures(page, easel)) == []
