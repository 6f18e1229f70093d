"""Whether a table's events bear out what was guessed from its top.

Each check watches the rows go by, and gives its verdict when a file ends or a live feed has shown
enough. A file's events are handed on only after that, so a wrong guess gives no result.
"""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from streamhoi.core.base.coded import Coded
from streamhoi.core.base.durations import SECOND
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import coded
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import Cells, distinct_cells, quoted
from streamhoi.sources.tables.layout import Layout
from streamhoi.sources.tables.names import is_control_word, plain

#: A check remembers no more different values than this.
_REMEMBERED = 100_000
#: The names of columns whose items have no spaces in them.
_LISTS = re.compile(r"(?:url|link|hashtag|mention|domain)s?(?:list)?$|(?:tag|id|word)(?:s|list)$")


class Check(ABC):
    """One doubt. `cells` are the events' rows in the layout's witness columns."""

    #: Whether a file is refused for it. A live feed gets a warning.
    stops = True

    def __init__(self, layout: Layout, origin: Origin) -> None:
        self._layout, self._origin = layout, origin

    @abstractmethod
    def observe(self, events: Batch, cells: Mapping[str, Cells]) -> None:
        """Take the next events."""

    @abstractmethod
    def doubt(self) -> str | None:
        """The cause and the cure, if the events so far speak against the guess."""

    def _witness(self, role: str) -> str:
        return self._layout.name(self._layout.witnesses[role])


def checks_for(layout: Layout, origin: Origin, dated: bool) -> list[Check]:
    """The checks that apply, the most telling first."""
    if origin.holds_cues:
        return []
    reading = origin.reading
    unitless = not (reading.time_unit or reading.time_format or reading.sample_rate)
    apart = reading.context_kinds or reading.text or reading.key
    counted = bool(layout.witnesses.keys() & {"trial", "day"})
    applies = {
        _FewTimes: "time" in layout.unsure and not dated,
        _RowIds: "symbol" in layout.unsure,
        _Notices: "symbol" in layout.unsure,
        _PooledUnits: "channel" in layout.witnesses,
        _DayNumbers: not dated and unitless and not layout.time_unit,
        _Overlaps: not dated and counted,
        _Restarts: not (dated or counted or apart or layout.trains or origin.live),
        _Kinds: "kind" in layout.witnesses,
        _Unsplit: reading.split is None
        and not reading.pools_contexts
        and bool(_LISTS.search(plain(reading.context or ""))),
    }
    return [check(layout, origin) for check, wanted in applies.items() if wanted]  # type: ignore[abstract]


class _FewTimes(Check):
    """Twelve different values are not the times of 3,000 events."""

    _MOST = 100

    def __init__(self, layout: Layout, origin: Origin) -> None:
        super().__init__(layout, origin)
        self._times: set[int] = set()
        self._count = 0

    def observe(self, events: Batch, cells: Mapping[str, Cells]) -> None:
        self._count += len(events)
        for some in np.split(events.times.view(np.int64), [1000]):
            if len(self._times) <= self._MOST:
                self._times.update(np.unique(some)[: self._MOST + 1].tolist())

    def doubt(self) -> str | None:
        distinct, name = len(self._times), self._layout.name(self._layout.time[0])
        if distinct > self._MOST or self._count < max(200, 4 * distinct**2):
            return None
        if distinct == 1 and self._origin.among_others:
            return None
        return (
            f"column {quoted(name)} was taken for the time, but has only {distinct} different "
            f"values in {self._count:,} rows. Name the column of times with --time, "
            "even if it is this one."
        )


class _RowIds(Check):
    """What hardly ever repeats names the row, and not who acted."""

    def __init__(self, layout: Layout, origin: Origin) -> None:
        super().__init__(layout, origin)
        self._symbols: set[Any] = set()
        self._rows = 0
        self._times: set[Any] = set()

    def observe(self, events: Batch, cells: Mapping[str, Cells]) -> None:
        if self._rows < _REMEMBERED and (self._rows < 1000 or self._never_repeats()):
            self._symbols.update(coded(events.symbols).values)
            self._times.update([events.times.min(), events.times.max()])
            self._rows += len(events)

    def _never_repeats(self) -> bool:
        return len(self._symbols) >= 0.98 * self._rows

    def doubt(self) -> str | None:
        # A file for each day may list each symbol once.
        if self._rows < 25 or len(self._times) == 1 or not self._never_repeats():
            return None
        name = self._layout.name(self._layout.labels["symbol"][0])
        return (
            f"column {quoted(name)} was taken for the symbol, but has {len(self._symbols):,} "
            f"different values in {self._rows:,} rows, as an event's own id would. Name the column "
            "that says who acted with --symbol, even if it is this one. file:name is the file's "
            "name, and column:name reads each column as the times of one symbol."
        )


class _Notices(Check):
    """A feed's `channel` names its heartbeats and its trades, and not who traded."""

    _word: object = None

    def observe(self, events: Batch, cells: Mapping[str, Cells]) -> None:
        if self._word is None and isinstance(events.symbols, Coded):
            self._word = next(filter(is_control_word, events.symbols.values[:20]), None)

    def doubt(self) -> str | None:
        if self._word is None or not str(self._word).lower().startswith(("heart", "subscri")):
            return None
        name = self._layout.name(self._layout.labels["symbol"][0])
        return (
            f"column {quoted(name)} was taken for the symbol, but holds {quoted(self._word)}, as "
            "the kind of a message would. Name the field that says who acted with --symbol."
        )


class _PooledUnits(Check):
    """Sorters that work a channel at a time number the units of each from 1."""

    def __init__(self, layout: Layout, origin: Origin) -> None:
        super().__init__(layout, origin)
        self._pairs: set[tuple[Any, str]] = set()

    def observe(self, events: Batch, cells: Mapping[str, Cells]) -> None:
        if len(self._pairs) < _REMEMBERED:
            units, (codes, channels) = coded(events.symbols), distinct_cells(cells["channel"])
            width = len(channels)
            pairs = np.unique(units.codes.astype(np.int64) * width + codes).tolist()
            self._pairs.update((units.values[p // width], str(channels[p % width])) for p in pairs)

    def doubt(self) -> str | None:
        unit, spread = Counter(unit for unit, _ in self._pairs).most_common(1)[0]
        if spread < 2 or 2 * spread <= len({channel for _, channel in self._pairs}):
            return None
        name = self._layout.name(self._layout.labels["symbol"][0])
        channel = self._witness("channel")
        return (
            f"{quoted(name)} {unit} comes on {spread} values of {quoted(channel)}, so each of them "
            f"may number its own units. If so, give --symbol {quoted(f'{channel},{name}')}; "
            f"if it is one unit, --symbol {quoted(name)}."
        )


class _DayNumbers(Check):
    """A spreadsheet saves 3 January 2024, 09:30, as 45294.395833."""

    def __init__(self, layout: Layout, origin: Origin) -> None:
        super().__init__(layout, origin)
        self._possible = True
        self._fractions: set[int] = set()

    def observe(self, events: Batch, cells: Mapping[str, Cells]) -> None:
        times = events.times.view(np.int64)
        # The years 1982 to 2036.
        self._possible = (
            self._possible and 30_000 * SECOND < times.min() <= times.max() < 50_000 * SECOND
        )
        if self._possible and len(self._fractions) < 1000:
            self._fractions.update((times[:1000] % SECOND).tolist())

    def doubt(self) -> str | None:
        if not self._possible:
            return None
        # Two decimals of a day are always whole seconds. More are so only if they are days.
        telling = np.array([f for f in self._fractions if f % 10**7]) * (86_400 / SECOND)
        self.stops = len(telling) >= 3 and np.mean(np.abs(telling - np.rint(telling)) < 0.05) > 0.95
        return (
            "all times lie between 30,000 and 50,000, as a spreadsheet's day numbers do. If they "
            "are, give --time-format excel; if they are seconds, --time-unit s."
        )


class _Overlaps(Check):
    """Times that count from the start of each trial or day lay them all over each other."""

    def __init__(self, layout: Layout, origin: Origin) -> None:
        super().__init__(layout, origin)
        self._role = "trial" if "trial" in layout.witnesses else "day"
        self.stops = self._role == "day" and not origin.reading.time
        self._spans: dict[str, tuple[int, int]] = {}

    def observe(self, events: Batch, cells: Mapping[str, Cells]) -> None:
        if len(self._spans) < _REMEMBERED:
            (codes, names), times = distinct_cells(cells[self._role]), events.times.view(np.int64)
            firsts, lasts = np.full(len(names), times.max()), np.full(len(names), times.min())
            np.minimum.at(firsts, codes, times)
            np.maximum.at(lasts, codes, times)
            for code in np.unique(codes).tolist():
                first, last = self._spans.get(str(names[code]), (firsts[code], lasts[code]))
                self._spans[str(names[code])] = min(first, firsts[code]), max(last, lasts[code])

    def doubt(self) -> str | None:
        firsts, lasts = np.array(list(self._spans.values()), np.float64).T
        # End to end, the spans would add up to no more than the whole.
        if (lasts - firsts).sum() <= 1.3 * (lasts.max() - firsts.min()):
            return None
        name = self._witness(self._role)
        cure = f"Give --context {quoted(name)} to keep them apart"
        if self._role == "day":
            both = quoted(f"{name},{self._layout.name(self._layout.time[0])}")
            cure = f"Give --time {both} to join the two"
        return (
            f"time starts again with each {quoted(name)}, which lays them over each other. {cure}."
        )


class _Restarts(Check):
    """The same, where no column is known to count the trials."""

    stops = False
    _restarts = False

    def observe(self, events: Batch, cells: Mapping[str, Cells]) -> None:
        times = events.times.view(np.int64)
        if self._restarts:
            return
        # A file that is merely shuffled steps back at every other row.
        if not 0 < np.count_nonzero(times[1:] < times[:-1]) < len(times) / 5:
            return
        codes = coded(events.symbols).codes
        order = np.argsort(codes, kind="stable")
        far_back = np.diff(times[order]) < -(times.max() - times.min()) / 2
        again = far_back & (np.diff(codes[order]) == 0)
        if len(set(codes[order][1:][again].tolist())) > codes.max() / 2 and again.sum() > 2:
            self._restarts = True

    def doubt(self) -> str | None:
        if not self._restarts:
            return None
        return (
            "each symbol's time starts again and again. If it does so with each trial or day, they "
            "are laid over each other: name the column that counts them with --context."
        )


class _Kinds(Check):
    """Quotes and heartbeats may have a time and a symbol, just as trades do."""

    stops = False

    def __init__(self, layout: Layout, origin: Origin) -> None:
        super().__init__(layout, origin)
        self._kinds: dict[str, None] = {}

    def observe(self, events: Batch, cells: Mapping[str, Cells]) -> None:
        if len(self._kinds) < 10:
            codes, kinds = distinct_cells(cells["kind"])
            used = np.flatnonzero(np.bincount(codes))[:10].tolist()
            self._kinds.update(dict.fromkeys(str(kinds[code]) for code in used if kinds[code]))

    def doubt(self) -> str | None:
        if not 1 < len(self._kinds) < 10:
            return None
        name, kinds = self._witness("kind"), ", ".join(map(quoted, sorted(self._kinds)))
        note = f"rows of every {quoted(name)} are events: {kinds} (--where {name}=... chooses)"
        if any(map(is_control_word, self._kinds)):
            return f"{note}."
        self._origin.assume(note)
        return None


class _Unsplit(Check):
    """A column called hashtags, whose cells have spaces in them, holds lists."""

    stops = False
    _example: re.Match[str] | None = None

    def observe(self, events: Batch, cells: Mapping[str, Cells]) -> None:
        if self._example is None and isinstance(events.contexts, Coded):
            texts = (text for text in events.contexts.values[:1000] if isinstance(text, str))
            pattern = re.compile(r"\S([;|]|,(?!.*/)| )\s*\S")
            found = (pattern.search(text) for text in texts if " " in text or "://" not in text)
            self._example = next(filter(None, found), None)

    def doubt(self) -> str | None:
        if self._example is None:
            return None
        separator = "space" if self._example[1] == " " else repr(self._example[1])
        return (
            f"{quoted(self._example.string)} is taken for one context. If it lists several, give "
            f"--split {separator}; if not, --split none."
        )
