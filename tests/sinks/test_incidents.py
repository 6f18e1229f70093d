"""Pagers, with HTTP stubbed in the process: one incident for each group, and its resolution."""

import io
import json
import re
from urllib.parse import unquote

import pytest
import requests
from apprise.plugins import N_MGR

from streamhoi.sinks import NotifySink
from tests.cli.running import run
from tests.sinks.receiving import change, group, send
from tests.web.running import append, events

UUID = "12345678-1234-1234-1234-123456789abc"
#: Each service's URL; the field that names an incident; and the field and value that resolve it.
PAGERS = {
    "pagerduty": ("pagerduty://ROUTING@KEY", "dedup_key", "event_action", "resolve"),
    "opsgenie": ("opsgenie://KEY/#desk/@ann", "alias", "action", "close"),
    "jira": ("jira://KEY?region=eu", "alias", "action", "close"),
    "splunk": ("victorops://ROUTING@KEY", "entity_id", "message_type", "RECOVERY"),
    "pagertree": ("pagertree://int_abcdefgh", "id", "event_type", "resolve"),
    "signl4": ("signl4://SECRET", "X-S4-ExternalID", "X-S4-Status", "resolved"),
    "goalert": (f"goalert://127.0.0.1/{UUID}", "dedup", "action", "close"),
    "firehydrant": ("firehydrant://TOKEN", "idempotency_key", "status", "CLOSED"),
    "ilert": ("ilert://KEY", "alertKey", "eventType", "RESOLVE"),
    "squadcast": ("squadcast://KEY", "event_id", "status", "resolve"),
    "opsimate": ("opsimate://KEY@127.0.0.1", "id", "status", "resolved"),
    "incidentio": ("incidentio://SOURCE/TOKEN", "deduplication_key", "status", "resolved"),
    "teampager": ("teampager://1234567890/tpwh_SECRET", "dedupKey", "status", "resolved"),
    "amonit": ("amonit://TOKEN@desk", "alias", "action", "resolve"),
}
PAGERDUTY = PAGERS["pagerduty"][0]


@pytest.fixture
def posts(monkeypatch):
    """What would have been posted. `posts.answer(body)` gives each one's status and headers."""

    class Posts(list):
        def answer(self, body):
            return 200, {}

    def stub(adapter, request, **options):
        body = json.loads(request.body)
        # Opsgenie and Jira take an alert's name in the path, and for an id unless told otherwise.
        if found := re.search(r"/v2/alerts/(.+)/(\w+)\?identifierType=alias$", request.url):
            body |= {"alias": unquote(found[1]), "action": found[2]}
        response = requests.Response()
        response.status_code, headers = posts.answer(body)
        response.headers.update(headers)
        response.request, response.raw = request, io.BytesIO(b'{"requestId": "not an alert\'s"}')
        posts.extend([body] * response.ok)
        return response

    posts = Posts()
    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", stub)
    return posts


def lives(posts, pager="pagerduty"):
    """What the pager makes of the posts: whether each incident, in order, is still open."""
    _, name, field, resolving = PAGERS[pager]
    incidents, standing = [], {}
    for number, post in enumerate(posts):
        key = post.get(name, number)
        if post.get(field) == resolving:
            incidents[standing.pop(key)] = "resolved"
        elif key not in standing:
            standing[key] = len(incidents)
            incidents.append("open")
    return incidents


# The lowest Apprise that is allowed lacks the last two.
@pytest.mark.parametrize("pager", [name for name in PAGERS if name in N_MGR])
def test_each_group_has_an_incident_which_it_resolves_after_a_restart(pager, posts):
    url = PAGERS[pager][0]
    first = [group("ab", name="1"), group("cd", name="2"), group("ab", name="1", key="k")]
    position = send(NotifySink(url), *first, group("abx", "changed", name="1", joined="x"))
    assert lives(posts, pager) == ["open"] * 3
    assert "x joined" in json.dumps(posts[-1])
    merged = group("cd", "disappeared", name="2", reason="merged", into="1")
    send(NotifySink(url), merged, group("abx", "disappeared", name="1"), position=position)
    assert lives(posts, pager) == ["resolved", "resolved", "open"]


def test_every_plugin_that_can_resolve_is_tested_here():
    resolving = {
        plugin.__name__.removeprefix("Notify").lower()
        for plugin in N_MGR.plugins()
        if "map" in plugin.template_args.get("action", {}).get("values", ())
    }
    assert resolving <= PAGERS.keys()


def test_with_dt_each_edge_has_one_each_time_that_it_stands(posts):
    turns = [change("ab"), change("bc"), change("ab", "disappeared", 2), change("ab", time=3)]
    send(NotifySink(PAGERDUTY), *turns)
    assert lives(posts) == ["resolved", "open", "open"]


def test_an_alert_has_all_its_responders_and_one_that_pages_is_critical(posts):
    for pager in ("opsgenie", "splunk"):
        send(NotifySink(PAGERS[pager][0]), group("ab"))
    assert len(posts[0]["responders"]) == 2
    assert (posts[0]["message"], posts[1]["message_type"]) == ("a, b act together", "CRITICAL")


def test_a_name_in_the_url_is_a_prefix_and_an_action_is_overruled(posts, caplog):
    news = group("ab"), group("cd", name="2"), group("ab", "disappeared")
    send(NotifySink(f"{PAGERDUTY}?dedup=trades&action=trigger"), *news)
    assert lives(posts) == ["resolved", "open"]
    assert all(post["dedup_key"].startswith("trades-") for post in posts)
    assert "action= has no effect" in caplog.text


def test_a_rate_limit_is_waited_out_in_order(posts):
    answers = iter([200, 429, 429, 429])
    posts.answer = lambda body: (next(answers, 200), {})
    send(NotifySink(PAGERDUTY), group("ab"), group("ab", "disappeared"), group("cd", name="2"))
    assert lives(posts) == ["resolved", "open"]


@pytest.mark.parametrize("url", ["betterstack://TOKEN", f"spike://{'a' * 32}"])
def test_where_apprise_cannot_resolve_no_second_incident_is_opened(url, posts, caplog):
    send(NotifySink(url), group("ab"), group("cd", name="2"), group("ab", "disappeared"))
    assert len(posts) == 2
    assert re.search("See to it by hand: .* ceased to act together: a, b", caplog.text)


def test_what_an_earlier_release_queued_is_sent_or_named(posts, caplog):
    queued = [{"type": "appeared", "text": "It began."}, {"type": "disappeared", "text": "Over."}]
    send(NotifySink(PAGERDUTY), position={"pending": queued})
    assert "It began." in posts[0]["payload"]["summary"]
    assert "See to it by hand: Over." in caplog.text


@pytest.mark.parametrize("engine", ["--within", "--dt"])
def test_the_command_resolves_all_that_it_opened(engine, posts, tmp_path):
    feed, known = tmp_path / "feed.jsonl", tmp_path / "known"

    def watch(groups):
        known.write_text(groups)
        flags = ["--ignore", known, "--min-size", 3, "--key", "desk", "--notify", PAGERDUTY]
        run("watch", feed, engine, "3ms", "--window", "20s", *flags, "--checkpoint", tmp_path / "s")
        return lives(posts)

    def grow(start, end, *groups):
        for second in range(start, end):
            for desk in ("east", "west"):
                append(feed, events(second, second + 1, *groups), desk=desk)

    grow(0, 20, "abc", "klm", "uvw", "xy")
    opened = watch("k,l,m")
    assert opened == ["open"] * len(opened)
    assert len(opened) == 4 or engine == "--dt"
    assert not re.search("k, l|x, y", json.dumps(posts))
    assert watch("k,l,m\nu,v,w").count("resolved") == len(opened) // 2 > 0
    grow(20, 70)
    assert set(watch("k,l,m\nu,v,w")) == {"resolved"}
