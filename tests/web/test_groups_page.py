"""Whole groups on the page, in a real browser."""

import csv
import json
import re
import subprocess

import pytest

from streamhoi import KeyedDetector
from streamhoi.sinks import KnownGroups
from streamhoi.web import serve
from tests.sinks.receiving import group
from tests.web.conftest import Served
from tests.web.looking import overlapping
from tests.web.running import Running, append, events, get

expect = pytest.importorskip("playwright.sync_api").expect

TEXTS = [
    "javascript:alert(1)",
    "https://example.org/pixel.png",
    "<img src=x onerror=alert(1)>",
    "=HYPERLINK(1)",
    "\x1b[2J\u202eevil",
]
#: For each outline, the names of the dots that lie inside it.
ENCLOSED = """() => [...document.querySelectorAll(".outline:not(.gone) .rim")].map(rim =>
    [...document.querySelectorAll(".node:not(.gone)")]
        .filter(dot => rim.isPointInFill(new DOMPoint(dot.cx.baseVal.value, dot.cy.baseVal.value)))
        .map(dot => dot.textContent).sort())"""


@pytest.fixture
def tab(served_groups, page, complaints):
    """The page, which closes before the server does."""
    yield page
    # The test is in the place of the loop, and answers no question on links while it looks.
    page.goto("about:blank")
    complaints[:] = [each for each in complaints if "503" not in each]


def test_one_click_leads_to_the_links_that_a_ring_shared(page, command, tmp_path):
    subprocess.run([command, "sample", "accounts", tmp_path / "shares.csv"], check=True)
    (tmp_path / "known").write_text("gazette_east,gazette_north,gazette_south,gazette_west\n")
    watch = [command, "watch", "shares.csv", "--context", "url", "--within", "60s"]
    watch += ["--window", "7d", "--ignore", "known", "--serve", "0"]
    with Running(watch, tmp_path, cwd=tmp_path) as run:
        page.goto(run.url)
        expect(page.locator("#status")).to_have_text("Ended")
        expect(page.locator("#headline")).to_contain_text("2 groups")
        [reason] = {c.get("reason") for c in get(run.url + "api/changes").json["changes"]} - {None}
        expect(page.locator("#groups .badge:not(.new, .higher)")).to_have_text(["ignored", reason])
        assert sorted(map(len, page.evaluate(ENCLOSED))) == [4, 8, 200]
        page.locator("#groups li").first.click()
        expect(page.locator("#contexts li").first).to_have_text(
            re.compile(r"^https://truth-now\.example/story/\d+1\d\d members, 2025-03-")
        )
        expect(page.locator(".parts .member")).to_have_count(200)
        page.locator("#groups li").nth(1).click()
        expect(page.locator("#contexts h3")).to_have_text("What they shared (45)")
        with (tmp_path / "shares.csv").open() as file:
            links = {row["url"] for row in csv.DictReader(file) if "miracle-cure" in row["url"]}
        assert set(page.locator("#contexts .context").all_text_contents()) == links
        page.locator("#groups li").last.click()
        expect(page.locator(".context").first).to_contain_text("https://coin-gains.example/")
        page.goto("about:blank")


def test_contexts_stay_text_on_the_page_and_in_its_download(page, command, tmp_path):
    feed = tmp_path / "feed.jsonl"
    for turn in range(40):
        append(feed, [(10 * turn, f"u{n % 60}") for n in (turn, 7 * turn + 1)], link=f"l{turn}")
        append(feed, [(10 * turn + 5, name) for name in "abcde"], link=TEXTS[turn % 5])
    watch = [command, "watch", feed, "--context", "link", "--within", "1s", "--window", "1h"]
    with Running([*watch, "--serve", "0"], tmp_path) as run:
        page.goto(run.url)
        page.get_by_role("button", name="Group of 5").first.click()
        expect(page.locator("#contexts small")).to_have_count(5)
        shown = {*TEXTS[:-1], r"\u001b[2J\u202eevil"}
        assert set(page.locator("#contexts .context").all_text_contents()) == shown
        expect(page.locator("main :is(a, img, iframe)")).to_have_count(0)
        with page.expect_download() as download:
            page.get_by_role("button", name="Download").click()
        with download.value.path().open(newline="") as file:
            rows = list(csv.DictReader(file))
        page.context.grant_permissions(["clipboard-read"])
        page.locator("#copy").click()
        assert json.loads(page.evaluate("navigator.clipboard.readText()")) == list("abcde")
        page.goto("about:blank")
    assert len(rows) == 200
    assert {row["context"] for row in rows} == {*TEXTS[:3], "'=HYPERLINK(1)", r"\x1b[2J\u202eevil"}


def test_overlaps_look_so_and_the_list_is_ordered_and_marked(tab, served_groups):
    served_groups.ignore = KnownGroups([("x", "y")])
    old = "abcdef", "fghi", "xy"
    served_groups.play(events(0, 30, *old))
    served_groups.play(events(30, 35, *old, "pqr"))
    served_groups.page.warn("The clock is <b>coarse</b>.")
    tab.goto(served_groups.url)
    titles = tab.locator("#groups .top b")
    expect(titles).to_have_text(["Group of 6", "Group of 4", "Group of 3", "Group of 2"])
    assert sorted(map("".join, tab.evaluate(ENCLOSED))) == sorted([*old, "pqr"])
    expect(tab.locator('.node[data-tint="shared"]')).to_have_text(["f"])
    expect(tab.locator("#groups .badge:not(.higher)")).to_have_text(["new", "ignored"])
    expect(tab.locator("#warnings")).to_have_text("Warning: The clock is <b>coarse</b>.")
    tab.get_by_label("Order of the groups").select_option("Newest")
    expect(titles.first).to_have_text("Group of 3")
    tab.reload()
    expect(titles.first).to_have_text("Group of 3")


def test_a_group_keeps_its_card_and_its_lane_as_strangers_join_it(tab, served_groups):
    served_groups.ignore = KnownGroups([list("abcd")])
    served_groups.play(events(0, 20, "abcd"))
    tab.goto(served_groups.url)
    expect(tab.locator("#headline")).to_have_text("No group of sources is acting together")
    tab.locator(".outline").click()
    expect(tab.locator("#evidence")).to_contain_text("This is a known group")
    served_groups.play(events(20, 45, "abcdx"))
    expect(tab.locator("#evidence")).to_contain_text("New to a known group: x.")
    expect(tab.locator("#groups .badge:not(.higher)")).to_have_text(["strangers joined"])
    expect(tab.locator("#lanes .lane i")).to_have_count(1)


def test_a_life_is_drawn_and_told_from_when_it_began_to_when_it_ended(tab, served_groups):
    noon = 1_741_608_000
    served_groups.play([(noon + time, "clock") for time in range(101)])
    small = {"name": "small", "began": noon + 20}
    merged = {"ended": noon + 50, "reason": "merged", "into": "big"}
    big = {"name": "big", "began": noon + 45}
    served_groups.tell(
        [
            group("ab", time=noon + 30, previous="<b>old</b>", **small),
            group("abc", time=noon + 55, **big),
            group("ab", "disappeared", noon + 60, **small, **merged),
            group("abc", "disappeared", noon + 95, ended=noon + 70, reason="faded", **big),
        ]
    )
    tab.goto(served_groups.url)
    expect(tab.locator("#lanes .when")).to_have_text(
        ["2025-03-10 12:00:45 to 12:01:10", "2025-03-10 12:00:20 to 12:00:50"]
    )
    expect(tab.locator("#groups .badge:not(.higher)")).to_have_text(["faded", "merged"])
    lane = tab.locator("#lanes .lane").last
    track, bar = (lane.locator(part).bounding_box() for part in (".track", "i"))
    assert (bar["x"] - track["x"]) / track["width"] == pytest.approx(0.2, abs=0.005)
    assert bar["width"] / track["width"] == pytest.approx(0.3, abs=0.005)
    lane.click()
    expect(tab.locator("#life")).to_contain_text(
        "It began at 2025-03-10 12:00:20 UTC, and was reported 10 s later. Before that it was the "
        "group <b>old</b>. It last acted at 2025-03-10 12:00:50 UTC, and 10 s later was reported "
        "to have merged into the group big."
    )
    tab.locator("#life").get_by_role("button", name="big").click()
    expect(tab.locator("#life")).to_contain_text("25 s later was reported to have faded.")


def test_the_list_is_ranked_by_evidence_and_by_exact_names_and_a_warning_leads_to_it(
    tab, served_groups
):
    ring = [f"ann{number}" for number in range(27)]
    figures = {
        "aaaaaaaaaaaa": (ring, {"observed": 300, "expected": 20, "log10_p": -450, "p_value": 0}),
        "bbbbbbbbbbbb": (["ann", "bob"], {"observed": 3, "expected": 1e-4, "log10_p": -9}),
    }
    served_groups.tell(
        [
            group(members, kind, time, name, **fields)
            for time, kind in [(1, "appeared"), (2, "disappeared")]
            for name, (members, fields) in figures.items()
        ],
        labels={"bob": "mua"},
    )
    served_groups.page.warn("Group bbbbbbbbbbbb: ann and bob may be one source.")
    tab.goto(served_groups.url + "?order=strength")
    expect(tab.locator("#groups .top b")).to_have_text(["Group of 27", "Group of 2"])
    tab.locator("#search").fill("ann")
    expect(tab.locator("#groups .top b")).to_have_text(["Group of 2", "Group of 27"])
    tab.locator("#warnings").get_by_role("button").click()
    expect(tab.locator("#members .members")).to_have_text("annbobmua")


def test_an_update_leaves_the_focus_and_what_is_unfolded_alone(tab, served_groups):
    served_groups.play(events(0, 20, "abcd"))
    tab.goto(served_groups.url)
    tab.locator("#groups li").click()
    more = tab.locator("#occurrences summary")
    more.press("Enter")
    before = tab.locator("#did b").text_content()
    served_groups.play(events(20, 45, "abcdx", "pqrstu"))
    expect(tab.locator("#did b")).not_to_have_text(before)
    expect(more).to_be_focused()
    expect(tab.locator("#occurrences li").last).to_be_visible()


def test_names_and_captions_do_not_cover_one_another(page):
    with serve(0) as live:
        served = Served(live, KeyedDetector(within="3ms", window="20s", every="5s"))
        for at, key in enumerate(["north", "east", "south", "west"]):
            served.play(events(2 * at, 2 * at + 2, ["first", "second", "third", "fourth"]), key=key)
        served.tell(served.detector.flush())
        page.goto(served.url)
        expect(page.locator("#captions text")).to_have_count(4)
        expect(page.locator("#captions")).to_contain_text("north")
        assert page.locator("#labels text").count() >= 12
        assert overlapping(page, ".label", slack=4) == []
        page.goto("about:blank")


def test_a_sequence_has_a_raster_in_its_order(page, command, tmp_path):
    lags = {"c": 0, "a": 0.02, "b": 0.04}
    rows = sorted((time + lags.get(name, 0), name) for time, name in events(0, 20, "abc"))
    watch = [command, "watch", append(tmp_path / "feed.jsonl", rows), "--within", "3ms"]
    with Running([*watch, "--max-lag", "60ms", "--window", "20s", "--serve", "0"], tmp_path) as run:
        page.goto(run.url)
        expect(page.locator("#groups .members")).to_have_text(["c→a→b"])
        page.locator("#search").fill("b")
        expect(page.locator("#groups .match")).to_have_text(["b"])
        expect(page.locator("#groups .members")).to_have_text(["c→a→b"])
        page.get_by_role("button", name="Sequence of 3").click()
        raster = page.get_by_label("Each member's delay within an occurrence")
        expect(raster.locator('text[text-anchor="end"]')).to_have_text(list("cab"))
        marks = re.findall(r"M(\S+) ([\d.]+)", raster.locator(".marks").get_attribute("d"))
        page.goto("about:blank")
    by_time = [float(y) for _, y in sorted(marks, key=lambda mark: float(mark[0]))]
    assert by_time == sorted(by_time)
    assert len(set(by_time)) == 3
