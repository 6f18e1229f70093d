"""What people call their columns."""

import re
from collections.abc import Sequence
from functools import lru_cache

from streamhoi.sources.parsing.dates import OFFSETS, REGIONS, UNSURE_ZONES

#: For each role, its names from the surest to the least sure.
USUAL = {
    "time": [
        {"time"},
        {
            *("timestamp", "datetime", "date", "ts", "t", "epoch", "createdat", "eventtime"),
            *("spiketime", "tradetime", "tradedate", "unixtime", "unixtimestamp", "tsevent"),
        },
        {
            *("day", "created", "createdutc", "second", "onset", "sentat", "postedat"),
            *("opentime", "postcreated"),
        },
    ],
    "symbol": [
        {"symbol"},
        {
            *("ticker", "sym", "instrument", "stock", "asset", "security", "unit", "neuron"),
            *("cluster", "spikecluster", "user", "account", "author", "sender", "screen", "actor"),
        },
        {"source", "channel", "cell", "electrode", "sensor", "device", "node", "entity", "handle"},
        {"name", "label", "id"},
    ],
    "value": [{"value"}, {"price", "close", "adjclose", "last", "lastprice", "closelast"}],
}
#: What a table of cues calls their kinds, from the surest name to the least sure.
CUE_KINDS = (
    *("kind", "cue", "symbol", "stimulus", "trialtype", "type", "eventtype", "event"),
    *("condition", "label", "name"),
)
DAY_NAMES = ("date", "day", "tradedate", "tradingday", "yyyymmdd", "dtyyyymmdd")
#: Columns that take no part in an event, and may show that it was misread.
WITNESSES = {
    "trial": {"trial", "sweep", "repetition", "repeat", "episode", "segment", "session"},
    "channel": {"channel", "chan", "ch", "electrode", "tetrode", "shank", "probe", "well"},
    "kind": {"type", "e", "ev", "event", "eventtype", "messagetype", "msgtype", "t"},
    "venue": {
        "exchange",
        "exch",
        "ex",
        "venue",
        "market",
        "mic",
        "publisher",
        "provider",
        "broker",
    },
    "zone": {"timezone", "tz", "zone", "utcoffset", "gmtoffset"},
}
#: What one symbol's file has beside its closes.
BAR_FIELDS = {"open", "high", "low", "volume", "bid", "ask", "size"}
_UNITS = {"s": "s", "sec": "s", "secs": "s", "seconds": "s", "ms": "ms", "msec": "ms"}
_UNITS |= {"millis": "ms", "milliseconds": "ms", "us": "us", "μs": "us", "micros": "us"}
_UNITS |= {"microseconds": "us", "ns": "ns", "nanos": "ns", "nanoseconds": "ns"}
_UNITS |= {"min": "min", "minutes": "min", "hours": "h", "days": "d"}
_CONTROL_WORD = re.compile(
    r"p[io]ng|hb|heart[_ ]?beats?|keep[-_ ]?alive|(?:un)?subscri(?:be|bed|ptions?|ption_?status)"
    r"|ack|acknowledge(?:d|ment)?|welcome|connected|authenticated",
    re.IGNORECASE,
)
_PAIR = re.compile(r"\('(.*)', '(.*)'\)")


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """The name without its letter case, spaces and punctuation."""
    return "".join(_words(name))


def unit_in(name: str) -> str | None:
    """The unit in a name such as "time_ms" or "Time (ms)"."""
    words = _words(name)
    return _UNITS.get(words[-1]) if len(words) > 1 else None


def zone_in(name: str) -> bool:
    """Whether a name such as "Time (EST)" or "local_time" says that its dates are not in UTC."""
    words = set(_words(name))
    zones = {*OFFSETS, *REGIONS, *UNSURE_ZONES, "local", "eastern", "central", "pacific"}
    return bool(
        words & zones - {"z", "utc", "gmt"} or re.search(r"\w/[A-Z][a-z]+|(?:UTC|GMT) ?[+-]", name)
    )


def usual_columns(role: str, names: Sequence[str]) -> list[int]:
    """The columns with the surest of the usual names for a role."""
    spellings = [_spellings(name) for name in names]
    tiers = ([i for i, s in enumerate(spellings) if s & tier] for tier in USUAL[role])
    return next(filter(None, tiers), [])


def is_unsure(role: str, name: str) -> bool:
    """Whether a usual name, such as id, often means something else."""
    if role == "time":
        return "time" not in plain(name)
    return not any(_spellings(name) & tier for tier in USUAL[role][:2])


def is_witness(role: str, name: str) -> bool:
    """Whether the name is one of the role's `WITNESSES`, perhaps with "id" or "number" after it."""
    whole = plain(name)
    return bool({whole, re.sub("(?:id|no|nr|num|number|idx|index)$", "", whole)} & WITNESSES[role])


def is_control_word(text: object) -> bool:
    """Whether it is what a feed calls its pings and acknowledgements."""
    return isinstance(text, str) and bool(_CONTROL_WORD.fullmatch(text))


def columns_named(wanted: str, names: Sequence[str]) -> list[int]:
    """The columns of that name: exactly, or else in any letter case and spacing."""
    exact = [i for i, name in enumerate(names) if name == wanted]
    return exact or [i for i, name in enumerate(names) if plain(name) == (plain(wanted) or None)]


def pair(upper: str, lower: str) -> str:
    """The name for a column under two header rows, as pandas writes it into Parquet."""
    return f"('{upper}', '{lower}')" if upper and lower else upper or lower


def ticker_in(name: str, field: str) -> str | None:
    """AAPL, if the field is Close and the name is ('Close', 'AAPL'), Close_AAPL or AAPL.Close."""
    if match := _PAIR.fullmatch(name):
        halves = [match.groups()]
    else:
        halves = [(name[: m.start()], name[m.end() :]) for m in re.finditer("[_.|]", name)]
    for first, second in halves:
        if plain(field) in (plain(first), plain(second)):
            return (second if plain(first) == plain(field) else first) or None
    return None


def is_pair(name: str) -> bool:
    """Whether the column stood under two header rows."""
    return bool(_PAIR.fullmatch(name))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _spellings(name: str) -> set[str]:
    """The name, and what is left of it without a unit, an "id" or a plural."""
    words = _words(name)
    whole = "".join(words)
    if len(words) > 1 and (words[-1] in _UNITS or words[-1] == "utc"):
        return {whole, "".join(words[:-1]).removesuffix("s"), "".join(words[:-1])}
    return {whole, re.sub(r"(?<=...)(?:id|name|s)$", "", whole)}
