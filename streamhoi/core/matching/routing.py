"""Which events go to which template."""

from collections.abc import Iterator, Sequence

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, KEY, SYMBOL, Events, Integers
from streamhoi.core.events.labels import NAMED, label_of
from streamhoi.core.matching.templates import Template

#: An odd multiplier, which keeps the same symbol apart under different keys.
_SPREAD = np.int64(0x1E3779B97F4A7C15)


class Router:
    """Knows the members of some templates. If it is `lenient`, it takes 7 and "7" for one name."""

    def __init__(self, templates: Sequence[Template], *, keyed: bool, lenient: bool) -> None:
        self._keyed, self._mask = keyed, NAMED - 1 if lenient else -1
        entries = [
            (number, place, label_of(member), label_of(template.key or 0))
            for number, template in enumerate(templates)
            for place, member in enumerate(template.members)
        ]
        owners, places, symbols, keys = np.array(entries, np.int64).reshape(-1, 4).T
        order = (labels := self._labels_of(symbols, keys)).argsort(kind="stable")
        self._labels, self._owners, self._places = labels[order], owners[order], places[order]

    def _labels_of(self, symbols: Integers, keys: Integers) -> Integers:
        labels: Integers = symbols & self._mask
        return labels + (keys & self._mask) * _SPREAD if self._keyed else labels

    def split(self, events: Events) -> Iterator[tuple[int, Events]]:
        """The number of each template that has events, and those, with places for symbols."""
        labels = self._labels_of(events[SYMBOL], events[KEY if self._keyed else SYMBOL])
        stops = self._labels.searchsorted(labels, "right")
        counts = stops - self._labels.searchsorted(labels)
        rows = np.arange(len(labels)).repeat(counts)
        if not len(rows):
            return
        entries = np.arange(len(rows)) + (stops - counts.cumsum())[rows]
        order = self._owners[entries].argsort(kind="stable")
        routed, entries = events[: CONTEXT + 1].take(rows[order], axis=1), entries[order]
        routed[SYMBOL], owners = self._places[entries], self._owners[entries]
        cuts = ((owners[1:] != owners[:-1]).nonzero()[0] + 1).tolist()
        for first, stop in zip([0, *cuts], [*cuts, len(owners)], strict=True):
            yield owners.item(first), routed[:, first:stop]
