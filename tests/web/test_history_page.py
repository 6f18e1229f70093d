"""The page as a reader of the history, in a real browser, held against the input."""

import csv
import json
import random
import re
import shutil
import signal
from datetime import UTC, datetime
from urllib.parse import parse_qs, urlsplit

import pytest

from tests.released import stored
from tests.web.looking import illegible, overlapping
from tests.web.running import Running, free_port

expect = pytest.importorskip("playwright.sync_api").expect

START, HOUR = 1_741_564_800, 3_600
MARKUP = "<img src=x onerror=alert(1)>"
LONG = (
    "https://www.example.org/groups/friends-of-the-county/"
    + "permalink/" * 5
    + "{}?utm="
    + "x" * 20
)
PAGES = [LONG.format(number) for number in (101, 102, 201)]
CORE = ["ann", "bob", "cy", "dee", "eve", "fay", MARKUP]
FLAGS = ["--context", "url", "--within", "5s", "--window", "1h", "--carry", "post"]
TOKEN = "0123456789abcdef"


def posts():
    """Six hours of posts. A ring shares a link every two minutes; "leaver" leaves it after two
    hours, and "joiner" joins after three. From the first hour to the third, PAGES do the same."""
    chance = random.Random(0)
    crowd = [*CORE, *PAGES, "leaver", "joiner", *(f"user{n}" for n in range(40))]
    rows = [
        (time, chance.choice(crowd), f"crowd{time // 600}-{chance.randrange(20)}")
        for time in range(0, 6 * HOUR, 5)
    ]
    for time in range(60, 6 * HOUR - 60, 120):
        time += chance.randrange(40)
        ring = CORE + ["leaver"] * (time < 2 * HOUR) + ["joiner"] * (time > 3 * HOUR)
        ring.remove(chance.choice(ring))
        rows += [(time + chance.randrange(3), name, LONG.format(f"r{time}")) for name in ring]
        if HOUR < time < 3 * HOUR:
            rows += [(time + 50, name, LONG.format(f"p{time}")) for name in PAGES]
    return [
        {"time": START + time, "account": name, "url": url, "post": f"<b>{number}</b>"}
        for number, (time, name, url) in enumerate(sorted(rows))
    ]


POSTS = posts()
RING = [row for row in POSTS if re.search(r"/r\d+\?", row["url"])]
GONE = [row for row in POSTS if re.search(r"/p\d+\?", row["url"])]


def write(path, rows):
    with path.open("a") as file:
        file.writelines(json.dumps(row) + "\n" for row in rows)
    return path


def clock(time):
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M:%S}"


def downloaded(page):
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    with download.value.path().open(newline="") as file:
        return list(csv.DictReader(file))


def assert_tells_all_of(page, rows):
    """The open evidence, and its download, have these rows of the input and no others."""
    links = {row["url"]: row["time"] for row in reversed(rows)}
    first, last = clock(min(links.values())), clock(max(links.values()))
    expect(page.locator("#did p").first).to_have_text(
        f"{len(links)} occurrences with {len(rows):,} events, from {first} to {last[11:]} UTC."
    )
    expect(page.locator("#contexts h3")).to_have_text(f"What they shared ({len(links)})")
    assert set(page.locator("#contexts .context").all_text_contents()) == set(links)
    got = [
        (float(r["member_time"]), r["member"], r["context"], r["post"]) for r in downloaded(page)
    ]
    assert sorted(got) == sorted(tuple(row.values()) for row in rows)


@pytest.fixture(scope="module")
def url(command, tmp_path_factory):
    """A run that has read all the posts. The address lets a browser in."""
    folder = tmp_path_factory.mktemp("posts")
    (folder / "token").write_text(TOKEN)
    watch = [command, "watch", write(folder / "posts.jsonl", POSTS), *FLAGS, "--serve", "0"]
    with Running([*watch, "--serve-token-file", folder / "token"], folder) as run:
        yield f"{run.url}?token={TOKEN}"


@pytest.fixture
def tab(url, page):
    page.goto(url)
    expect(page.locator("#status")).to_have_text("Ended")
    expect(page.locator("#tally")).to_have_text("Groups: 2 appeared, 1 disappeared")
    return page


def test_the_evidence_is_the_groups_whole_life(tab):
    tab.locator("#groups li").first.click()
    assert_tells_all_of(tab, RING)
    expect(tab.locator("#life")).to_contain_text(f"It began at {clock(RING[0]['time'])} UTC")
    expect(tab.locator("#turns .members").filter(has_not_text="at first")).to_have_text(
        ["leftleaver", "joinedjoiner"]
    )
    turns = [each[:19] for each in tab.locator("#turns small").all_text_contents()]
    assert clock(START + 2 * HOUR) < turns[1] < clock(START + 3 * HOUR) < turns[2]
    links = len({row["url"] for row in RING})
    for name in ("ann", "leaver", "joiner"):
        own = sum(row["account"] == name for row in RING)
        expect(tab.locator(".parts tr", has_text=name)).to_contain_text(f"{own} of {links}")
    latest = tab.locator("#occurrences li").first.locator(".event").all_text_contents()
    assert set(latest) == {f"{row['account']}post {row['post']}" for row in RING[-7:]}
    assert tab.locator("main :is(a, img, .carried b)").count() == 0


def test_a_copied_link_opens_a_group_that_has_gone(tab, browser):
    tab.locator("#groups li").last.click()
    tab.context.grant_permissions(["clipboard-read"])
    tab.get_by_role("button", name="Copy link").click()
    link = tab.evaluate("navigator.clipboard.readText()")
    assert link == tab.url
    tab.context.clear_cookies()
    tab.goto(f"{link}&token={TOKEN}")
    assert_tells_all_of(tab, GONE)
    began, ended = clock(GONE[0]["time"]), clock(GONE[-1]["time"])
    expect(tab.locator("#life")).to_contain_text(f"It last acted at {ended} UTC")
    expect(tab.locator("#lanes [aria-pressed=true] .when")).to_have_text(f"{began} to {ended[11:]}")
    # Its figures are those of a time at which it stood, with no mark from the present.
    as_of = re.search(r"As of (.{19}) UTC", tab.locator("#figures").inner_text())[1]
    assert began < as_of <= ended
    expect(tab.locator("#figures")).not_to_contain_text("limit")
    tab.goto(link.partition("=")[0] + "=<b>nobody")
    expect(tab.locator("#evidence")).to_contain_text("no group with the id “<b>nobody”")


def test_the_search_finds_former_members_and_ids_and_outlives_a_reload(tab):
    tab.locator("#search").fill("LEAVER")
    expect(tab.locator("#groups .former")).to_have_text(["Former member:leaver"])
    tab.locator("#groups li").click()
    name = tab.locator("#summary code").text_content()
    tab.reload()
    expect(tab.locator("#groups .former")).to_have_text(["Former member:leaver"])
    expect(tab.locator("#summary code")).to_have_text(name)
    tab.locator("#search").fill(name[:6])
    expect(tab.locator("#groups code")).to_have_text([name])
    tab.locator("#search").fill("nobody")
    expect(tab.locator("#groups-note")).to_contain_text("No group in the history has")


def test_a_past_moment_shows_what_stood_then(tab, complaints):
    def on_the_map():
        return set(tab.locator(".node").all_text_contents())

    moment = clock(START + 1.75 * HOUR)
    tab.get_by_label("Go to").fill(moment)
    tab.keyboard.press("Enter")
    for _ in ("typed", "reloaded"):
        expect(tab.locator("#past")).to_contain_text(f"the past: what stood at {moment} UTC")
        expect(tab.locator("#groups .top b")).to_have_text(["Group of 8", "Group of 3"])
        assert on_the_map() == {*CORE, "leaver", *PAGES}
        tab.reload()
    expect(tab.locator(".node")).to_have_count(11)
    width = tab.locator("#slider").bounding_box()["width"]
    tab.locator("#slider").click(position={"x": 0.9 * width, "y": 5})
    expect(tab.locator("#groups li")).to_have_count(1)
    [at] = parse_qs(urlsplit(tab.url).query)["at"]
    assert datetime.fromisoformat(at + "Z").timestamp() == pytest.approx(
        START + 5.4 * HOUR, abs=120
    )
    tab.get_by_role("button", name="Back to the present").click()
    expect(tab.locator("#groups li")).to_have_count(2)
    assert (on_the_map(), "at=" in tab.url) == ({*CORE, "joiner"}, False)
    tab.get_by_label("Go to").fill("teatime")
    tab.keyboard.press("Enter")
    expect(tab.locator("#past")).to_contain_text("teatime")
    complaints[:] = [each for each in complaints if "400" not in each]


def test_nothing_is_cut_or_too_small_on_a_phone_or_on_paper(tab):
    tab.set_viewport_size({"width": 390, "height": 800})
    tab.get_by_label("Go to").fill(clock(START + 1.75 * HOUR))
    tab.keyboard.press("Enter")
    expect(tab.locator(".node")).to_have_count(11)
    for card in tab.locator("#groups li").all():
        card.click()
        expect(tab.locator(".parts")).to_be_visible()
        expect(tab.locator("#summary .top")).to_be_in_viewport(ratio=1)
        assert illegible(tab) == overlapping(tab, "#past, #evidence-title") == []
    for names in (".raster text[text-anchor=end]", "#groups li:last-child .member"):
        shown = tab.locator(names).all_text_contents()
        assert len(shown) == len(set(shown)) > 1
    tab.set_viewport_size({"width": 1440, "height": 900})
    tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert illegible(tab, paper=True) == []
    assert tab.locator("html").bounding_box()["width"] < 700
    assert tab.locator("#contexts li:visible").count() == len(GONE) / 3


def test_an_open_page_goes_on_after_a_restart(page, complaints, command, tmp_path):
    def until(hours):
        return [row for row in POSTS if row["time"] < START + hours * HOUR]

    feed = write(tmp_path / "posts.jsonl", until(5))
    watch = [command, "watch", feed, "--follow", *FLAGS, "--serve", free_port()]
    watch += ["--checkpoint", tmp_path / "state"]
    with Running(watch, tmp_path) as run:
        page.goto(run.url)
        expect(page.locator("#read")).to_have_text(f"{len(until(5)):,}")
        expect(page.locator("#tally")).to_have_text("Groups: 2 appeared, 1 disappeared")
        page.locator("#groups li").last.click()
        assert_tells_all_of(page, GONE)
        lanes = page.locator("#lanes").inner_text()
        assert run.end(signal.SIGTERM) == 0
    expect(page.locator("#status")).to_have_text("Reconnecting")
    page.get_by_role("button", name="Download").click()
    expect(page.locator("#outcome")).to_contain_text("The download failed")
    with Running(watch, tmp_path):
        write(feed, POSTS[len(until(5)) :])
        expect(page.locator("#read")).to_have_text(f"{len(POSTS):,}")
        assert_tells_all_of(page, GONE)
        assert page.locator("#lanes").inner_text() == lanes
        expect(page.locator("#tally")).to_have_text("Groups: 2 appeared, 1 disappeared")
        expect(page.locator("#history-note")).to_be_hidden()
        page.locator("#groups li").first.click()
        assert_tells_all_of(page, RING)
        page.goto("about:blank")
    # Chromium itself logs each attempt to reach a server that is down.
    complaints[:] = [each for each in complaints if "net::ERR_" not in each]


def test_the_page_says_when_the_history_of_an_old_checkpoint_starts(page, command, tmp_path):
    folder = shutil.copytree(stored.HERE / "stored-0.2.0" / "folder", tmp_path / "folder")
    lines = [f"{time},{symbol},{key}\n" for time, symbol, key, _ in stored.events()]
    (folder / "events.csv").write_text("".join(["time,symbol,key\n", *lines]))
    watch = [command, "watch", "events.csv", *stored.FLAGS, "--checkpoint=state"]
    with Running([*watch, "--to=changes.jsonl", "--serve=0"], tmp_path, cwd=folder) as run:
        page.goto(run.url + "?group=30f3b345077f&key=busy")
        expect(page.locator("#status")).to_have_text("Ended")
        expect(page.locator("#history-note")).to_contain_text("The history starts at")
        start = float(re.search(r"at (\S+) s", page.locator("#history-note").text_content())[1])
        assert start == pytest.approx(stored.HALFWAY, abs=1)
        expect(page.locator("#did")).to_contain_text("earlier ones may be missing")
        page.goto("about:blank")
