"""The page, in a real browser."""

import itertools
import random
import re
import signal

import pytest

from streamhoi import Detector, Rolling
from tests.sinks.receiving import change
from tests.web.looking import boxes, overlap, overlapping
from tests.web.running import DETECTOR, Running, append, events, free_port

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = "<img src=x onerror=alert(1)>"
PLACES = """() => Object.fromEntries([...document.querySelectorAll(".node")].map(node =>
    [node.textContent, [node.getAttribute("cx"), node.getAttribute("cy")]]))"""


@pytest.fixture
def tab(served, served_by_key, page):
    """The page, which closes before the servers do."""
    return page


def test_a_group_appears_is_explained_survives_a_restart_and_goes(
    page, complaints, command, tmp_path
):
    feed = append(tmp_path / "feed.jsonl", events(0, 10))
    watch = [command, "watch", feed, "--follow", *DETECTOR, "--serve", free_port()]
    watch += ["--checkpoint", tmp_path / "state"]
    with Running(watch, tmp_path) as run:
        page.goto(run.url)
        page.evaluate("window.neverReloaded = true")
        expect(page.locator("#headline")).to_have_text("No group of sources is acting together")
        expect(page.locator("#status")).to_have_text("Live")

        append(feed, events(10, 30, (MARKUP, "bob")))
        expect(page.locator("#headline")).to_have_text("1 group of sources is acting together")
        expect(page.locator("#groups .member")).to_have_text([MARKUP, "bob"])
        expect(page.locator("#labels text")).to_have_text([MARKUP[:21] + "…", "bob"])
        expect(page.locator("#lanes .lane")).to_contain_text(f"{MARKUP[:23]}…, bob")
        [line] = boxes(page, ".edge")
        page.mouse.click((line["left"] + line["right"]) / 2, (line["top"] + line["bottom"]) / 2)
        expect(page.locator("#evidence .counts b").first).to_have_text(re.compile(r"^[78]\d$"))
        expect(page.locator("#evidence")).to_contain_text("(limit ")
        expect(page.locator("#evidence .history")).to_be_visible()
        assert page.locator("main img").count() == 0
        assert complaints == []
        assert run.end(signal.SIGTERM) == 0

    expect(page.locator("#status")).to_have_text("Reconnecting")
    with Running(watch, tmp_path):
        expect(page.locator("#status")).to_have_text("Live")
        # Chromium itself logs each attempt to reach a server that is down.
        complaints[:] = [each for each in complaints if "net::ERR_" not in each]
        expect(page.locator("#groups .member")).to_have_text([MARKUP, "bob"])
        append(feed, events(30, 60))
        expect(page.locator("#headline")).to_have_text("No group of sources is acting together")
        expect(page.locator("#lanes .when")).to_have_text(re.compile(r"^1\d s to [345]\d s$"))
        expect(page.locator("#evidence")).to_contain_text("Disappeared")
        assert page.evaluate("window.neverReloaded")
        page.goto("about:blank")


def test_a_recording_stays_up_after_its_end(page, command, recordings, tmp_path):
    watch = [command, "watch", recordings / "kilosort4", "--dt", "1.5ms", "--window", "60s"]
    with Running([*watch, "--serve", "0", "--speed", "45"], tmp_path) as run:
        page.goto(run.url)
        expect(page.locator("#status")).to_have_text("Ended")
        expect(page.locator("#read")).to_have_text("290,360")
        expect(page.locator("#headline")).to_contain_text("were acting together at the end")
        page.locator(".row").first.click()
        expect(page.locator("#evidence")).to_contain_text("Now")
        page.goto("about:blank")
        assert run.end(signal.SIGINT) == 0


def test_the_demo_is_served(page, command, tmp_path):
    with Running(
        [command, "demo", "--dt", "3ms", "--serve", "0", "--speed", "50"], tmp_path
    ) as run:
        page.goto(run.url)
        expect(page.locator("#status")).to_have_text("Ended")
        expect(page.locator("#lanes .lane").filter(has_text="▽").first).to_be_visible()
        groups = page.locator("#lanes .lane").count()
        page.get_by_label("Each edge").check()
        assert page.locator("#lanes .lane").count() > groups > 1
        page.goto("about:blank")


def test_the_layout_holds_still_as_others_come_and_go(tab, served):
    served.play(events(0, 20, "ab", "xyz"))
    tab.goto(served.url)
    expect(tab.locator(".node")).to_have_count(5)
    before = tab.evaluate(PLACES)
    served.play(events(20, 50, "ab", "bc", "pq"))
    expect(tab.locator(".node:not(.gone)")).to_have_text(["a", "b", "c", "p", "q"])
    served.play(events(50, 80, "ab", "xyz"))
    expect(tab.locator(".node:not(.gone)")).to_have_text(["a", "b", "x", "y", "z"])
    after = tab.evaluate(PLACES)
    assert {name: after[name] for name in before} == before


def test_it_works_by_keyboard(tab, served):
    served.play(events(0, 20, ("ann", "bob"), ("cy", "dee")))
    tab.goto(served.url)
    expect(tab.locator(".group")).to_have_count(2)
    tab.keyboard.type("/DE")
    expect(tab.locator(".group .member")).to_have_text(["dee", "cy"])
    expect(tab.locator(".node.faded")).to_have_text(["ann", "bob"])
    tab.keyboard.press("Tab")
    tab.keyboard.press("Enter")
    expect(tab.locator("#evidence")).to_be_focused()
    expect(tab.locator("#evidence .member")).to_have_text(["cy", "dee"])
    served.play(events(20, 30, ("ann", "bob"), ("cy", "dee"), ("dex", "eve", "fay")))
    expect(tab.locator(".group")).to_have_count(2)
    tab.keyboard.press("Escape")
    expect(tab.get_by_role("button", name=re.compile(r"^cy \+ dee"))).to_be_focused()
    tab.keyboard.press("Escape")
    expect(tab.locator(".group")).to_have_count(3)
    before = tab.evaluate(PLACES)["ann"]
    tab.locator("#map").press("ArrowLeft")
    assert float(tab.evaluate(PLACES)["ann"][0]) > float(before[0])


def test_the_theme_follows_the_system_until_it_is_chosen(tab, served):
    def is_dark():
        colour = tab.evaluate("getComputedStyle(document.documentElement).backgroundColor")
        return int(re.search(r"\d+", colour)[0]) < 128

    tab.goto(served.url)
    assert not is_dark()
    tab.emulate_media(color_scheme="dark")
    assert is_dark()
    tab.get_by_role("button", name="Light").click()
    tab.reload()
    assert not is_dark()


def test_a_key_can_be_chosen_and_an_unknown_one_is_explained(tab, served_by_key, complaints):
    big = 2**62 + 1  # JavaScript's numbers would round this.
    served_by_key.play(events(0, 10, ("a", "b")), key=MARKUP)
    served_by_key.play(events(10, 20, (big, big + 2)), key=7)
    tab.goto(served_by_key.url)
    expect(tab.locator(".group")).to_have_count(2)
    expect(tab.locator("#captions text")).to_have_count(2)
    assert set(tab.locator("#captions text").all_text_contents()) == {MARKUP[:19] + "…", "7"}
    tab.get_by_label("Key").first.select_option(f"{MARKUP} (1 edge)")
    expect(tab.locator(".group .member")).to_have_text(["a", "b"])
    tab.goto(served_by_key.url + "?key=7")
    expect(tab.locator(".group .member")).to_have_text([str(big), str(big + 2)])
    tab.locator(".row").click()
    expect(tab.locator("#evidence .history")).to_be_visible()
    assert complaints == []
    tab.goto(served_by_key.url + "?key=nowhere")
    expect(tab.get_by_role("alert")).to_contain_text("Unknown key 'nowhere'")
    expect(tab.locator("#status")).to_have_text("Waiting for this key")
    tab.locator("#key").select_option("All keys")
    expect(tab.locator(".group")).to_have_count(2)
    complaints[:] = [each for each in complaints if "404" not in each]


def test_a_key_that_has_gone_quiet_keeps_its_past(tab, served_by_key):
    served_by_key.play(events(0, 10, "ab"), key="quiet")
    served_by_key.play(events(10, 70), key="busy")
    tab.goto(served_by_key.url + "?key=quiet&member=b&member=a")
    expect(tab.locator("#key option")).to_have_text(["All keys", "quiet (1 earlier)", "busy"])
    expect(tab.locator("#status")).not_to_have_text("Reconnecting")
    expect(tab.locator("#life")).to_contain_text("Disappeared at")


def test_edges_that_have_gone_keep_their_own_times_and_printed_figures(tab, served):
    served.play([*events(0, 10, "ab"), *events(10, 40), *events(40, 50, "bc")])
    tab.goto(served.url)
    tab.get_by_role("button", name="b + c").focus()
    served.play([*events(50, 80), *events(80, 90, "cd"), *events(90, 100, "ab")])
    served.play([*events(100, 130), *events(130, 140, "bx")])
    times = {}
    for each in served.changes:
        times.setdefault("".join(each.members), []).append(each)
    # Its card has become that of a group that has gone.
    expect(tab.locator(".group.gone")).to_have_count(3)
    expect(tab.get_by_role("button", name="b + c")).to_be_focused()
    assert set(tab.locator("#lanes .name").all_text_contents()) == {"a, b", "b, c", "c, d", "b, x"}
    age = round(140 - times["bx"][0].time)
    expect(tab.locator(".group:not(.gone) .age")).to_have_text([f"for {age} s"])
    tab.get_by_role("button", name="a + b").click()
    tab.locator("#other-times button").click()
    tab.reload()
    for printed in times["ab"][:2]:
        figures = tab.locator(f"#{printed.type}")
        expect(figures).to_contain_text(f"As of {printed.time:g} s")
        expect(figures.locator(".counts b").first).to_have_text(f"{printed.observed:g}")
        expect(figures).to_contain_text(f"Score{printed.score:.3f}p-value")
    expect(tab.locator("#evidence")).not_to_contain_text("limit")


def test_a_long_history_says_what_is_left_out_and_is_searched_whole(tab, served):
    pairs = [(f"a{number}", f"b{number}") for number in range(2_001)]
    kinds = {"appeared": 0, "disappeared": 1}
    served.tell(
        [change(p, k, 2 * n + late) for n, p in enumerate(pairs) for k, late in kinds.items()]
    )
    tab.goto(served.url)
    expect(tab.locator("#tally")).to_contain_text("2,001 appeared, 2,001 disappeared")
    expect(tab.locator("#groups-note")).to_contain_text("Only the latest 2,000 of 2,001")
    tab.locator("#search").fill("a0")
    expect(tab.locator("#groups .member")).to_have_text(["a0", "b0"])


def test_the_feeds_health_is_shown(tab, served):
    served.play([*events(0, 10), (1, "late"), (2, "late")])
    served.tell(healthy=False, skipped=3, behind=1_200)
    tab.goto(served.url)
    expect(tab.locator("#status")).to_have_text("Source down")
    expect(tab.locator("#lag, #late, #skipped")).to_have_text(["1,200 records", "2", "3"])


def test_a_thousand_edges_fit_the_screen_with_no_overlap(tab, served):
    rings = [[f"s{ring}-{seat}" for seat in range(5)] for ring in range(100)]
    pairs = [pair for ring in rings for pair in itertools.combinations(ring, 2)]
    moments = enumerate(random.Random(0).sample(pairs * 12, 12_000))
    served.detector = Detector("1ms", Rolling("60s"), every="10s")
    served.play([(n / 200 + at / 1e4, pair[at]) for n, pair in moments for at in (0, 1)])
    served.tell(served.detector.flush())
    tab.goto(served.url)
    expect(tab.locator(".edge")).to_have_count(1_000)
    [frame] = boxes(tab, "#map")
    assert all(overlap(node, frame) for node in boxes(tab, ".node"))
    assert overlapping(tab, ".node") == overlapping(tab, ".label", slack=6) == []
    assert tab.locator(".label").count() >= 20
    tab.locator("#search").fill("s42-")
    expect(tab.locator(".label:not(.faded)")).to_have_count(5)
