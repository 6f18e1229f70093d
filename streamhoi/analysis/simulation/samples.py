"""Simulated tables in the shapes that users have, with known groups in them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from streamhoi.analysis.simulation.background import Crowd, Sources, SpeedUp
from streamhoi.analysis.simulation.feeds import Simulation, simulate
from streamhoi.analysis.simulation.markets import Market, Sector, ticks_of
from streamhoi.analysis.simulation.planted import Group, Ring
from streamhoi.analysis.simulation.wording import Writer
from streamhoi.core.base.arrays import Floats

MINUTE, DAY = 60, 86_400


@dataclass(frozen=True, slots=True)
class Sample:
    """A table, and the truth about it.

    Attributes:
        about: What the table holds besides its groups.
        events: Its rows, before they were put on a clock and named.
        names: The name of each of the sources, which `events` and `planted` number.
        planted: Each group, under words that describe it.
        flags, window, max_lag: Settings that suit it.
    """

    about: str
    columns: Mapping[str, NDArray[Any]]
    events: Simulation
    names: Sequence[str]
    planted: Mapping[str, Group | Ring]
    flags: str
    window: str
    max_lag: str | None = None

    def members(self, group: Group | Ring) -> list[str]:
        """The names of a group's members."""
        return [self.names[member] for member in group.members]


def spikes(seed: int = 0) -> Sample:
    """Five minutes of sorted spikes, on a clock of 30 kHz."""
    stimulus = SpeedUp(factor=2, length=1, period=10)
    sources = [
        Sources(60, 3, spread=0.7, speed_up=stimulus),
        Sources(14, 3, kind="bursty", burst_size=2, spread=0.5, speed_up=stimulus),
        Sources(6, 15, kind="regular", spread=0.3, speed_up=stimulus),
    ]
    planted = {
        "an assembly of 10": Group(
            (2, 9, 14, 23, 31, 38, 44, 52, 61, 67), 0.8, jitter=0.005, chance=0.8
        ),
        "an assembly of 7 that shares two of those, from 100 s on": Group(
            (5, 18, 27, 44, 49, 52, 70), 1, start=100, jitter=0.005, chance=0.8
        ),
        "a pair, until 150 s": Group((11, 35), 1.5, end=150, jitter=0.002),
        "a sequence of 6, 20 ms apart": Group(
            (40, 7, 56, 21, 64, 29), 1, jitter=0.003, chance=0.9, lags=[0.02 * n for n in range(6)]
        ),
    }
    events = simulate(5 * MINUTE, sources, planted.values(), seed=seed)
    return Sample(
        "80 units over 5 minutes, which all speed up with a stimulus every 10 s",
        {"time": (np.rint(events.times * 30_000) / 30_000).round(6), "unit": events.symbols},
        events,
        [str(unit) for unit in range(80)],
        planted,
        flags="--within 5ms",
        window="60s",
        max_lag="150ms",
    )


def trades(seed: int = 0) -> Sample:
    """An hour of trades in six made-up tickers on five venues, to the millisecond."""
    tickers, venues = ("ALFA", "BRVO", "CHRL", "DLTA", "ECHO", "FXTR"), "KNPQZ"
    names = [f"{ticker}.{venue}" for ticker, venue in product(tickers, venues)]

    def listed(*prefixes: str) -> list[int]:
        return [place for each in prefixes for place, n in enumerate(names) if n.startswith(each)]

    news = SpeedUp(factor=4, length=20, period=10 * MINUTE)
    sources = [Sources(len(names), 0.7, kind="bursty", burst_size=1.5, spread=0.7, speed_up=news)]
    planted = {
        "orders that sweep the venues of ALFA": Group(
            listed("ALFA"), 0.3, jitter=0.004, chance=0.8
        ),
        "orders that sweep the venues of BRVO": Group(
            listed("BRVO"), 0.2, jitter=0.004, chance=0.8
        ),
        "a basket of three tickers, from 14:50 to 15:10": Group(
            listed("CHRL.Q", "DLTA.Q", "ECHO.Q"), 0.2, 20 * MINUTE, 40 * MINUTE, jitter=0.003
        ),
        "a venue that leads two others by 15 and 40 ms": Group(
            listed("FXTR.Z", "FXTR.N", "FXTR.K"), 0.2, jitter=0.002, lags=(0, 0.015, 0.04)
        ),
    }
    events = simulate(60 * MINUTE, sources, planted.values(), seed=seed)
    random = np.random.default_rng([seed, 1])
    ticker, prices = events.symbols // len(venues), np.empty(len(events))
    for place, opening in enumerate(random.uniform(20, 200, len(tickers))):
        steps = random.normal(0, 5e-5, np.count_nonzero(ticker == place))
        prices[ticker == place] = opening * np.exp(steps.cumsum())
    return Sample(
        "6 tickers on 5 venues over an hour, which all speed up with the news every 10 minutes",
        {
            "time": _dates("2025-03-03T14:30", events.times, "ms"),
            "symbol": np.array(names)[events.symbols],
            "price": prices.round(2),
            "size": 100 * random.geometric(0.5, len(events)),
        },
        events,
        names,
        planted,
        flags="--within 5ms",
        window="10min",
        max_lag="100ms",
    )


def ticks(seed: int = 0) -> Sample:
    """A day of prices of 50 made-up stocks, to the millisecond."""
    sectors = {
        "a sector of 8": Sector(range(8), strength=2.5),
        "a sector of 6, of which two move against the rest": Sector(
            range(8, 14), strength=2.5, opposed=(12, 13)
        ),
        "a sector of 5, from 17:45 on": Sector(range(14, 19), start=195 * MINUTE, strength=2.5),
    }
    kinds = {"BANK": 8, "OIL": 4, "AIR": 2, "CHIP": 5, "CO": 31}
    names = [f"{kind}{number + 1}" for kind, count in kinds.items() for number in range(count)]
    market = Market(strength=2, rate=0.25, season=2, jumps=0.2, bounce=1)
    tape = ticks_of(market, list(sectors.values()), 390 * MINUTE, seed)
    return Sample(
        "50 stocks over a day, which all follow a market whose volatility changes",
        {
            "time": _dates("2025-03-03T14:30", tape.times, "ms"),
            "symbol": np.array(names)[tape.symbols],
            "price": tape.prices.round(3),
        },
        Simulation(tape.times, tape.symbols),
        names,
        {words: Group(sector.members) for words, sector in sectors.items()},
        flags="--bar 30s --change 1.5sd --relative --signed --within 15s",
        window="4h",
    )


def accounts(seed: int = 0) -> Sample:
    """Three weeks of shared links, to the second."""
    crowd = Crowd(6000, links=2500, largest=1500)
    pages = [f"gazette_{edition}" for edition in ("east", "north", "south", "west")]
    names = [f"user{number:04}" for number in range(crowd.count)] + pages
    random = np.random.default_rng([seed, 1])
    drawn = random.permutation(crowd.count).tolist()
    planted = {
        "a ring of 200 that shares 8 links, from 13 March on": Ring(
            sorted(drawn[:200]), 8, start=10 * DAY, end=17 * DAY, chance=0.85
        ),
        "a ring of 25 that shares 12 links, until 10 March": Ring(
            sorted(drawn[200:225]), 12, end=7 * DAY, chance=0.8
        ),
        "a ring of 8 that shares 45 links": Ring(sorted(drawn[225:233]), 45, chance=0.8),
        "the pages of one newspaper, which are innocent": Ring(
            range(crowd.count, len(names)), 60, jitter=10
        ),
    }
    events = simulate(21 * DAY, [crowd], planted.values(), seed=seed)
    sites = ("worldnews", "citynews", "videos", "forum", "sportsdesk", "science", "recipes")
    links = _links(sites, crowd.links, random)
    for site, ring in zip(
        ("truth-now", "coin-gains", "miracle-cure", "gazette"), planted.values(), strict=True
    ):
        links += _links([site], ring.links, random)
    return Sample(
        "a crowd of accounts over 3 weeks, in which some links go viral",
        {
            "time": _dates("2025-03-03", events.times, "s"),
            "account": np.array(names)[events.symbols],
            "url": np.array(links)[events.contexts],
        },
        events,
        names,
        planted,
        flags="--context url --within 60s",
        window="7d",
    )


def posts(seed: int = 0) -> Sample:
    """A week of posts with their texts, to the second."""
    crowd = Crowd(3000, links=1500, largest=800)
    random = np.random.default_rng([seed, 1])
    drawn, writer = random.permutation(crowd.count).tolist(), Writer(random)
    planted = {
        "a ring of 40 whose copies of 10 messages differ by a word, from 6 March on": Ring(
            sorted(drawn[:40]), 10, start=3 * DAY, chance=0.85
        ),
        "a ring of 12 whose copies of 20 messages differ by tags and emoji": Ring(
            sorted(drawn[40:52]), 20, chance=0.8
        ),
        "a ring of 6 that shares 25 links in its own words, with tracking tags": Ring(
            sorted(drawn[52:58]), 25, chance=0.85
        ),
    }
    events = simulate(7 * DAY, [crowd], planted.values(), seed=seed)
    assert events.origins is not None
    assert events.contexts is not None
    texts = np.empty(len(events), object)
    styles = (writer.crowd, writer.reworded, writer.decorated, writer.linking)
    for origin, write in enumerate(styles, -1):
        rows = events.origins[0] == origin
        texts[rows] = write(events.contexts[rows])
    names = [f"user{number:04}" for number in range(crowd.count)]
    return Sample(
        "a crowd of accounts over a week, with the same greetings, headlines and trending tags",
        {
            "time": _dates("2025-03-03", events.times, "s"),
            "account": np.array(names)[events.symbols],
            "text": texts,
        },
        events,
        names,
        planted,
        flags="--text text --within 60s",
        window="7d",
    )


SAMPLES: Mapping[str, Callable[[int], Sample]] = {
    "spikes": spikes,
    "trades": trades,
    "ticks": ticks,
    "accounts": accounts,
    "posts": posts,
}


def _dates(start: str, seconds: Floats, tick: Literal["s", "ms"]) -> NDArray[np.str_]:
    moments = np.datetime64(start, "us") + (seconds * 1e6).astype("m8[us]")
    return np.asarray(np.datetime_as_string(moments, tick, "UTC"))


def _links(sites: Sequence[str], count: int, random: np.random.Generator) -> list[str]:
    """Distinct links under .example, which is reserved and leads nowhere."""
    stories = 100_000 + random.choice(900_000, count, replace=False)
    return [
        f"https://{site}.example/story/{story}"
        for site, story in zip(random.choice(sites, count), stories, strict=True)
    ]
