"""One trial of each table of benchmarks.posts."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import post_feeds
from benchmarks.cases import appearances
from benchmarks.post_feeds import DAY, Posts
from benchmarks.post_rules import jaccard
from streamhoi import Change, analyze, watch
from streamhoi.sources import Reading, read_events

WITHIN, FOUND = "90s", 0.75
TEXT, EXACT = {"text": "text"}, {"context": "text", "split": "none"}
KINDS = "url_id", "hashtag_id", "image_id"
POOLED = {"context": KINDS[0], "also_context": KINDS[1:]}
SHIFTED = "troll-texts, shifted"

Groups = list[frozenset[str]]


@contextmanager
def scratch() -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        yield Path(folder)


def _groups(*columns: object, contexts: object, within: str = WITHIN) -> Groups:
    graph = analyze(*columns, contexts=contexts, within=within, on_warning=lambda message: None)
    return list(map(frozenset, graph.groups()))


def analyzed(path: Path, flags: dict, within: str = WITHIN) -> Groups:
    events = read_events(path, Reading(symbol="account", **flags))
    return _groups(events.times, events.symbols, contexts=events.contexts, within=within)


def watched(path: Path, flags: dict, days: int) -> list[Change]:
    options = {"within": WITHIN, "window": f"{days}d"}
    return list(watch(path, symbol="account", **options, **flags))


def streamed(path: Path, flags: dict) -> Groups:
    """Each group that ever stood, with all who ever were its members."""
    members = defaultdict(frozenset)
    for change in watched(path, flags, 7):
        members[change.group] |= set(change.members)
    return list(members.values())


def accounts_of(groups: Groups) -> set[str]:
    return set().union(*groups)


def _found(posts: Posts, groups: Groups) -> int:
    return sum(any(jaccard(ring, group) >= FOUND for group in groups) for ring in posts.rings)


def _false(posts: Posts, groups: Groups) -> int:
    """Groups of which no ring has more than half."""
    return sum(all(2 * len(ring & group) <= len(group) for ring in posts.rings) for group in groups)


def rings_trial(variation: str, length: int, setting: str, seed: int) -> Counter:
    posts = post_feeds.rings(variation, length, setting, seed)
    counts = Counter(rings=len(posts.rings))
    with scratch() as folder:
        path = posts.write(folder / "posts.csv")
        for way, groups in (("analyze", analyzed(path, TEXT)), ("streamed", streamed(path, TEXT))):
            counts.update({way: _found(posts, groups), f"false, {way}": _false(posts, groups)})
        counts["exact"] = _found(posts, analyzed(path, EXACT))
    # Being told the messages separates a miss of the reader from a miss of the detector.
    times, accounts, texts, messages = map(list, zip(*posts.rows, strict=True))
    contexts = [message or text for message, text in zip(messages, texts, strict=True)]
    counts["told"] = _found(posts, _groups(times, accounts, contexts=contexts))
    return counts


def alarms_trial(name: str, days: int, seed: int) -> Counter:
    posts = post_feeds.shifted_trolls(seed) if name == SHIFTED else post_feeds.crowd(name, seed)
    with scratch() as folder:
        path = posts.write(folder / "posts.csv")
        return Counter(
            windows=posts.span / (days * DAY),
            streamed=len(appearances(watched(path, TEXT, days))),
            analyze=len(analyzed(path, TEXT)),
        )


def shifted_traces_trial(seed: int) -> Counter:
    with scratch() as folder:
        path = post_feeds.write_shifted_traces(folder / "traces.csv", seed)
        counts = Counter({kind: len(analyzed(path, {"context": kind}, "60s")) for kind in KINDS})
        counts["pooled"] = len(analyzed(path, POOLED, "60s"))
        return counts
