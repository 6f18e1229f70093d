"""The matcher of known groups."""

from collections.abc import Iterable
from typing import Any, Self

from streamhoi.core.base.arrays import Events
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import (
    DURATION_LIMIT,
    SECOND,
    Duration,
    Time,
    format_duration,
    parse_duration,
    unit_size,
)
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import MAX_LOOKS, Limits, Settings
from streamhoi.core.base.state import State
from streamhoi.core.callbacks import OnLate, OnWarning
from streamhoi.core.describing import described_counts
from streamhoi.core.events.clock import END, NEVER
from streamhoi.core.events.columns import ColumnLike, events_from_columns
from streamhoi.core.matching.bank import FilterBank
from streamhoi.core.matching.templates import Template, TemplateLike, templates_of
from streamhoi.core.matching.warnings import warnings_on
from streamhoi.core.needs import load_matching
from streamhoi.core.results.counts import TemplateCount
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.core.running import Runnable

#: The intake judges wrong clocks by a window. It holds so many of the widest scale and of the
#: longest lag, and at least a minute.
_SCALES, _LAGS, _SHORTEST_WINDOW = 1000, 100, 60 * SECOND


class Matcher(Runnable[Occurrence]):
    """Gives each occurrence of some known groups as it happens. It does no search.

    An occurrence is returned by the first call whose time is `within` past the last event that made
    it stronger, plus the lateness. The output depends on the events alone.

    If the templates have keys, the events need them too, and are given as to a `KeyedDetector`.

    Args:
        graph: The templates, up to 10,000: a `Hypergraph` of `within`, or any edges, changes or
            records of them. A record needs only `members` and `within`.
        false_every: How long chance takes, on average, to give one false occurrence of a template.
        mirrored: Also match each template with every sign turned, as A- for A+.
        lateness, time_unit, limits, on_late, on_warning: As for a `Detector`.

    >>> from streamhoi import Group, Matcher, Sources, simulate
    >>> feed = simulate(60, [Sources(30, rate=5)], [Group(range(5), rate=1, start=20)])
    >>> matcher = Matcher([{"members": range(5), "within": "3ms"}], false_every="1h")
    >>> len(list(matcher.run(feed))) == len(feed.occurrences(0))
    True
    """

    _noun, _saved_as = "matcher", "a Matcher"

    def __init__(
        self,
        graph: Iterable[TemplateLike],
        false_every: Duration = "60s",
        *,
        mirrored: bool = False,
        lateness: Duration = 0,
        time_unit: str = "s",
        limits: Limits | None = None,
        on_late: OnLate | None = None,
        on_warning: OnWarning | None = None,
    ) -> None:
        templates = templates_of(graph, (limits or Limits()).symbol_length)
        wait = parse_duration(false_every, "false_every", unit_size(time_unit))
        self._keyed = templates[0].key is not None
        options = {"lateness": lateness, "time_unit": time_unit, "limits": limits}
        self._start(_settings(templates, mirrored=mirrored, **options), None)
        self._bank.false_every = wait
        for template in templates:
            self._bank.put(template, NEVER)
        self._plan()
        self.on_late, self.on_warning = on_late, on_warning

    def _begin(self, saved: State | None) -> None:
        self._bank = FilterBank(self._shared, keyed=self._keyed, lenient=True)
        if saved:
            self._bank.restore(saved["templates"])
        self.precompile()

    def __repr__(self) -> str:
        filters, wait = self._bank.filters.values(), format_duration(self._bank.false_every)
        counts = {
            "template": len(filters),
            "event": self.stats.read,
            "occurrence": sum(each.reported for each in filters),
        }
        return f"<Matcher(false_every={wait!r}): {', '.join(described_counts(counts))}>"

    def precompile(self) -> None:
        """Compile all that it needs. That is done as it is made, so that no call is slow."""
        load_matching()
        self._compiled = True

    def update(
        self,
        time: Time,
        symbol: Symbol,
        *labels: Symbol | None,
        key: Symbol | None = None,
        context: Symbol | None = None,
    ) -> list[Occurrence]:
        """Take one event: its time, its symbol, its key if templates have keys, and any context."""
        if labels or key is not None or self._keyed:
            key, context = self._key_and_context(labels, key, context, "update")
        keys = () if key is None else (self._names.label(key, "update", "key"),)
        return self._take_one(time, symbol, context, keys)

    def update_many(
        self,
        times: ColumnLike,
        symbols: ColumnLike,
        *labels: ColumnLike | None,
        keys: ColumnLike | None = None,
        contexts: ColumnLike | None = None,
    ) -> list[Occurrence]:
        """Take events in their order of arrival, as columns in the order of `update`."""
        keys, contexts = self._key_and_context(labels, keys, contexts, "update_many")
        columns = {
            "symbols": symbols,
            "contexts": contexts,
            **({"keys": keys} if self._keyed else {}),
        }
        events, dated = events_from_columns(self._names, self.settings.unit, times, **columns)
        return self._take_many(events, dated, contexts is not None)

    def _key_and_context(
        self, labels: tuple[Any, ...], key: Any, context: Any, place: str
    ) -> tuple[Any, Any]:
        rest = list(labels)
        key = rest.pop(0) if rest and self._keyed and key is None else key
        context = rest.pop(0) if rest and context is None else context
        if rest or self._keyed == (key is None):
            have, order = ("keys", "key, ") if self._keyed else ("no keys", "")
            raise InputError(
                f"{place}: the templates have {have}. Give time, symbol, {order}and any context."
            )
        return key, context

    def counts(self) -> list[TemplateCount]:
        """How often each template has occurred so far, against chance."""
        stats = self.stats
        return self._bank.counts((stats.last_time or 0.0) - (stats.first_time or 0.0))

    def _consume(self, events: Events, until: int, *, closing: bool) -> None:
        self._bank.take(events)
        self._news += self._bank.due(END if closing else until)

    def _quiet_until(self, time: int) -> int:
        return self._bank.quiet_until(time)

    def _start_afresh(self) -> None:
        self._bank.restart()

    def _end(self) -> None:
        for topic, message in warnings_on(self.counts()).items():
            self._shared.notices.add(topic, message)

    def _symbols(self) -> int:
        filters = self._bank.filters.values()
        came = [set(each.template.members).difference(each.absent) for each in filters]
        return len(set[Symbol]().union(*came))

    def _differences(self, other: Self) -> list[str]:
        ours, theirs = self._bank, other._bank
        if ours.templates != theirs.templates:
            return ["its templates are not these"]
        return ours.differences(theirs) + super()._differences(other)

    def _labels(self) -> list[int]:
        return [*self._bank.labels(), *super()._labels()]

    def _state(self) -> State:
        return super()._state() | {"templates": self._bank.state()}


def _settings(templates: list[Template], **options: Any) -> Settings:
    """Those that the intake and the sources go by."""
    longest = max(_SCALES * each.within + _LAGS * max(each.lags) for each in templates)
    window = min(max(_SHORTEST_WINDOW, longest), DURATION_LIMIT)
    every = max(min(each.within for each in templates), window // MAX_LOOKS + 1)
    return Settings.of(None, format_duration(window), every=format_duration(every), **options)
