"""Feeds of posts whose true groups are known."""

import csv
import gzip
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np

from benchmarks.harness import RECORDINGS
from benchmarks.post_languages import VARIATIONS, Language, emoji, language, link, tracked
from benchmarks.post_rules import words_of

TROLLS, TRACES = RECORDINGS / "troll-texts.csv.gz", RECORDINGS / "election-traces.csv.gz"
MINUTE, HOUR, DAY = 60, 3600, 86400
START = 20_000 * DAY
ACCOUNTS = [f"a{number}" for number in range(1000)]
RING_SIZES = 5, 8, 12, 20, 30
CROWD_DAYS = 20


class Post(NamedTuple):
    time: int
    account: str
    text: str
    #: For a ring's post, which message it varies. It is never written to the file.
    message: str = ""


@dataclass
class Posts:
    """Posts in order of time, and the rings that were planted among them."""

    rows: list[Post]
    rings: tuple[frozenset[str], ...] = ()

    def __post_init__(self) -> None:
        self.rows = sorted(self.rows, key=lambda post: post.time)

    @property
    def span(self) -> int:
        return self.rows[-1].time - self.rows[0].time

    def write(self, path: Path) -> Path:
        return write_table(path, Post._fields[:3], (post[:3] for post in self.rows))


def write_table(path: Path, columns: Iterable[str], rows: Iterable[Iterable[object]]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(rows)
    return path


def _read_table(path: Path) -> list[list[str]]:
    with gzip.open(path, "rt", newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def _shifted_times(rows: list, seed: int) -> list[int]:
    times, accounts = np.array([int(each[0]) for each in rows]), [each[1] for each in rows]
    # Two accounts whose shifts were minutes apart would still be truly tied, so these are spaced.
    _, account = np.unique(accounts, return_inverse=True)
    start, tick = times.min(), np.gcd.reduce(times - times.min())
    ticks, count = (times.max() - start) // tick + 1, account.max() + 1
    shifts = np.random.default_rng(seed).permutation(count) * ticks // count
    return (start + ((times - start) // tick + shifts[account]) % ticks * tick).tolist()


@cache
def trolls() -> Posts:
    return Posts(
        [
            Post(int(datetime.fromisoformat(date).replace(tzinfo=UTC).timestamp()), account, text)
            for date, account, text in _read_table(TROLLS)[1:]
        ]
    )


def shifted_trolls(seed: int) -> Posts:
    rows = trolls().rows
    times = _shifted_times(rows, seed)
    return Posts([Post(time, *post[1:]) for time, post in zip(times, rows, strict=True)])


def write_shifted_traces(path: Path, seed: int) -> Path:
    columns, *rows = _read_table(TRACES)
    times = _shifted_times(rows, seed)
    moved = ([time, *cells[1:]] for time, cells in zip(times, rows, strict=True))
    return write_table(path, columns, sorted(moved))


@cache
def _troll_language() -> Language:
    counts = Counter(word for post in trolls().rows for word in words_of(post.text))
    return Language(list(counts), list(counts.values()))


@cache
def _activity() -> list[float]:
    return np.random.default_rng(0).lognormal(0, 1, len(ACCOUNTS)).cumsum().tolist()


def _anyone(random: Random) -> str:
    return random.choices(ACCOUNTS, cum_weights=_activity())[0]


def _waking_time(days: int, random: Random) -> int:
    return START + random.randrange(days) * DAY + int(random.gauss(15 * HOUR, 4 * HOUR) % DAY)


def chatter(spoken: Language, length: int, days: int, daily: int, random: Random) -> list[Post]:
    """Unrelated posts, by accounts of unequal activity that share a daily rhythm."""
    return [
        Post(_waking_time(days, random), _anyone(random), spoken.post(length, random))
        for _ in range(days * daily)
    ]


def rings(variation: str, length: int, setting: str, seed: int) -> Posts:
    """Five rings, which post each message within a minute. `setting` is a script, or "trolls"."""
    random = Random(seed)
    if setting == "trolls":
        spoken, rows, tick = _troll_language(), shifted_trolls(seed).rows, MINUTE
    else:
        spoken, tick = language(setting), 1
        rows = chatter(spoken, length, 3, 2000, random)
    times = [post.time for post in rows]
    drawn = iter(random.sample(sorted({post.account for post in rows}), sum(RING_SIZES)))
    planted = [[next(drawn) for _ in range(size)] for size in RING_SIZES]
    for members in planted:
        attendance = random.uniform(0.8, 1)
        for number in range(random.randint(5, 10)):
            onset, words, address = random.choice(times), spoken.words(length, random), link(random)
            for account in members:
                if random.random() < attendance:
                    time = (onset + random.randrange(MINUTE + tick)) // tick * tick
                    text = VARIATIONS[variation](words, address, spoken, random)
                    rows.append(Post(time, account, text, f"{members[0]}/{number}"))
    return Posts(rows, tuple(map(frozenset, planted)))


def _greetings(spoken: Language, random: Random) -> Iterator[Post]:
    """The same people say the same thing on most mornings, or evenings."""
    for hour in (8, 22):
        phrases = [spoken.sentence(length, random) for length in (2, 4, 6)]
        for account in random.sample(ACCOUNTS, 200):
            phrase = random.choice(phrases)
            for day in random.sample(range(CROWD_DAYS), CROWD_DAYS * 7 // 10):
                time = START + day * DAY + int(random.gauss(hour * HOUR, 30 * MINUTE))
                yield Post(time, account, f"{phrase} {emoji(random)}")


def _bursts(daily: int, fading: int, random: Random) -> Iterator[list[tuple[int, str]]]:
    """For each burst, when and by whom it is taken up."""
    for _ in range(daily * CROWD_DAYS):
        onset, size = _waking_time(CROWD_DAYS, random), min(400, 15 * random.paretovariate(1.2))
        delays = [int(random.expovariate(1 / fading)) for _ in range(int(size))]
        yield [(onset + delay, _anyone(random)) for delay in delays]


def _headlines(spoken: Language, random: Random) -> Iterator[Post]:
    for burst in _bursts(10, 15 * MINUTE, random):
        headline, address = spoken.sentence(10, random), link(random)
        for time, account in burst:
            remark = spoken.words(random.choice([0, 0, 1, 4]), random)
            yield Post(time, account, " ".join([*remark, headline, tracked(address, random)]))


def _trending(spoken: Language, random: Random) -> Iterator[Post]:
    for burst in _bursts(8, HOUR, random):
        tag = spoken.tag(random)
        yield from (Post(*who, f"{spoken.sentence(12, random)} {tag}") for who in burst)


def _several_tags(spoken: Language, random: Random) -> Iterator[Post]:
    """One chance meeting of two posts shares up to ten contexts, and must count once."""
    for burst in _bursts(8, 20 * MINUTE, random):
        tags = [spoken.tag(random) for _ in range(8)]
        slogan = f"{spoken.sentence(8, random)} {link(random)}"
        for time, account in burst:
            chosen = random.sample(tags, random.randint(5, 8))
            yield Post(time, account, " ".join([slogan, *chosen]))


def _templates(spoken: Language, random: Random) -> Iterator[Post]:
    """An app writes each of its users' posts, which differ by a number."""
    for _ in range(4):
        before, after = spoken.sentence(5, random), spoken.sentence(6, random)
        ending, users = f"{spoken.tag(random)} {link(random)}", random.sample(ACCOUNTS, 100)
        for _ in range(120 * CROWD_DAYS):
            text = f"{before} {random.randrange(100)} {after} {ending}"
            yield Post(_waking_time(CROWD_DAYS, random), random.choice(users), text)


HABITS: dict[str, list[Callable[[Language, Random], Iterator[Post]]]] = {
    "greetings": [_greetings],
    "headlines": [_headlines],
    "trending tags": [_trending],
    "several tags": [_several_tags],
    "templates": [_templates],
    "all together": [_greetings, _headlines, _trending, _several_tags, _templates],
}


def crowd(name: str, seed: int) -> Posts:
    """Accounts that post alike, each without regard to any other."""
    random, spoken = Random(seed), language("Latin")
    rows = chatter(spoken, 12, CROWD_DAYS, 300, random)
    return Posts(rows + [post for habit in HABITS[name] for post in habit(spoken, random)])


def long_feed(days: int, seed: int) -> Posts:
    """Ever new wordings at a steady rate, so that only forgetting keeps memory flat."""
    return Posts(chatter(language("Latin"), 15, days, 4000, Random(seed)))
