"""A group's links: their route, and the page in a real browser."""

import json
import re
from contextlib import ExitStack
from threading import Event, Thread

import pytest

from streamhoi import Detector, KeyedDetector
from streamhoi.web import serve
from tests.analysis import circuits
from tests.analysis.circuits import FIRST, LAGGED, SECOND, THIRD
from tests.sinks.receiving import group
from tests.web.conftest import Served
from tests.web.running import events

expect = pytest.importorskip("playwright.sync_api").expect


@pytest.fixture
def watched():
    """Serves the end of a feed, and goes on answering, as the command does."""
    with ExitStack() as stack:

        def watch(columns, told=(), **options):
            live, stop = stack.enter_context(serve(0)), Event()
            served = Served(live, Detector(window="100s", every="20s", **options))
            served.tell([*served.detector.update_many(*columns), *served.detector.flush(), *told])
            (lingering := Thread(target=live.linger, args=[stop])).start()
            stack.callback(lingering.join)
            stack.callback(stop.set)
            return served

        yield watch


@pytest.fixture
def opened(watched, page):
    """The page with its first group open. It closes before the server does."""

    def open_first(columns, **options):
        page.goto(watched(columns, **options).url)
        page.locator("#groups li").first.click()
        return page

    return open_first


def test_the_route_gives_the_detectors_structure_or_its_strongest_part(watched):
    served = watched(circuits.chain(), **LAGGED)
    [edge] = served.detector.hypergraph()
    record = json.loads(
        json.dumps(served.detector.structure(edge.members).to_dict(correlograms=True))
    )
    answer = served.get(f"api/structure?group={edge.group}").json
    as_of = served.detector.stats.scored_at
    assert answer == record | {"total_links": 2, "total_tuples": 0, "as_of": as_of}
    strongest = served.get(f"api/structure?group={edge.group}&limit=1").json
    assert (strongest["links"], strongest["total_links"]) == (record["links"][:1], 2)
    refusals = "group=none", "", f"group={edge.group}&limit=0"
    assert [served.get(f"api/structure?{query}").status for query in refusals] == [404, 400, 400]


def test_the_route_asks_the_detector_of_the_groups_key():
    with serve(0) as live:
        served = Served(live, KeyedDetector(within="3ms", window="20s", every="5s"))
        served.play(events(0, 20, "ab"), key="east")
        answer = served.meanwhile(lambda: served.get("api/structure?member=a&member=b&key=east"))
    assert [{link["from"], link["to"]} for link in answer.json["links"]] == [{"a", "b"}]


def test_a_group_that_cannot_be_asked_says_so_and_the_run_goes_on(watched):
    gone = [group("ab", kind, time, "gone") for kind, time in [("appeared", 1), ("disappeared", 2)]]
    served = watched(circuits.chain(), [*gone, group("ab", name="unknown")], **LAGGED)
    for name in ("gone", "unknown"):
        answer = served.get(f"api/structure?group={name}")
        assert (answer.status, "can no longer be told" in answer.json["error"]) == (410, True)
    [edge] = served.detector.hypergraph()
    assert served.get(f"api/structure?group={edge.group}").status == 200


def test_the_links_of_a_tuple_are_refused_with_the_cure(served):
    served.play(events(0, 20, "ab"))
    answer = served.get("api/structure?member=a&member=b")
    assert (answer.status, "--within" in answer.json["error"]) == (400, True)


def test_a_chain_is_drawn_as_text_and_marks_on_a_narrow_screen(opened, page):
    page.set_viewport_size({"width": 390, "height": 800})
    links = opened(circuits.chain(), **LAGGED).locator("#links")
    expect(links).to_contain_text("2 links and no tuple among 3 members.")
    expect(links).to_contain_text("an unrecorded source may drive both ends")
    names = links.locator("figcaption .members").all_text_contents()
    assert set(names) == {f"{FIRST}→{SECOND}", f"{SECOND}→{THIRD}"}
    expect(links.locator("figcaption").first).to_contain_text(re.compile(r"after [34]\S*\sms ± "))
    expect(links.locator(".diagram .link")).to_have_count(2)
    expect(links.locator("img")).to_have_count(0)
    zero, tested = (links.locator(part).first.bounding_box() for part in (".zero", ".tested"))
    assert zero["x"] < tested["x"]
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_tied_members_have_no_arrow_and_a_higher_order_is_marked(opened):
    page = opened(circuits.assembly({"a": 0, "b": 0, "c": 0.008}), **LAGGED)
    expect(page.locator("#groups .members")).to_have_text(["ab→c"])
    expect(page.locator("#lanes .name")).to_have_text(["a, b → c"])
    expect(page.locator("#steps dd")).to_have_text(["ab", "c"])
    expect(page.locator("#groups .badge.higher")).to_have_text("higher order")
    expect(page.locator(".diagram .tuple")).to_have_count(1)
    # The line through the members, and the two barbs of one arrowhead.
    assert page.locator(".outline .steps").get_attribute("d").count("M") == 3


def test_a_leader_is_named_on_the_card_and_ringed(opened):
    page = opened(circuits.followers(), **LAGGED)
    expect(page.locator("#groups .leaders")).to_have_text(f"Leader: {FIRST}")
    expect(page.locator(".diagram g:has(.leader) title")).to_have_text([FIRST])


def test_a_suppression_is_not_told_as_acting_together(opened):
    page = opened(circuits.inhibition(), **circuits.UNDER)
    expect(page.locator("#groups .members")).to_have_text([f"{FIRST}⊣{SECOND}"])
    expect(page.locator("figure.against .members")).to_have_text(f"{FIRST}suppresses{SECOND}")
    assert not re.search("together|occurrence|[Ss]equence", page.locator("body").inner_text())


def test_links_are_asked_for_only_while_a_standing_group_is_open(watched, page):
    gone = [group("ab", kind, time, "gone") for kind, time in [("appeared", 1), ("disappeared", 2)]]
    asked = []
    page.on("request", lambda request: asked.extend(["api/structure" in request.url]))
    page.goto(watched(circuits.chain(), gone, **LAGGED).url)
    page.locator("#groups li").last.click()
    expect(page.locator("#links")).to_contain_text("This group has gone")
    assert not any(asked)
    page.locator("#groups li").first.click()
    expect(page.locator(".correlogram")).to_have_count(2)
    page.get_by_label("Find a member").fill("c")
    assert sum(asked) == 1
