"""Events of signed symbols, such as A+ and A-, counted once as they came and once mirrored.

The copies have a context of their own, so a set of symbols gets the occurrences of its mirror image
too, and no event ever meets a copy.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from streamhoi.core.base.arrays import CONTEXT, SYMBOL, Events
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError

if TYPE_CHECKING:
    from streamhoi.core.events.shared import Shared

#: The context of the copies. Events that have none have 0.
COPY = 1
_OTHER_SIGN = {"+": "-", "-": "+"}


def mirror_of(symbol: Symbol) -> Symbol:
    """The symbol with the other sign. One that has none is its own mirror image."""
    if isinstance(symbol, str) and symbol[-1] in _OTHER_SIGN:
        return symbol[:-1] + _OTHER_SIGN[symbol[-1]]
    return symbol


def as_they_came(members: Iterable[Symbol], context: Symbol | None) -> tuple[Symbol, ...]:
    """The symbols that the events of an occurrence in this context really had."""
    return tuple(map(mirror_of, members) if context == COPY else members)


def with_copies(events: Events, shared: Shared) -> Events:
    """Each event, and then its copy. A cue holds in every context, so it has none."""
    if shared.tally.contextual:
        raise InputError("mirrored cannot go with contexts. Leave one out, or make them keys.")
    labels, which = np.unique(events[SYMBOL], return_inverse=True)
    names, cues = shared.names, set(map(str, shared.settings.cues))
    pairs = [(name, mirror_of(name)) for name in map(names.__getitem__, labels.tolist())]
    mirrors = np.array([names.label(mirror, "mirrored") for _, mirror in pairs], np.int64)
    both, kept = events.repeat(2, axis=1), np.ones(2 * events.shape[1], np.bool_)
    both[SYMBOL, 1::2], both[CONTEXT, 1::2] = mirrors[which], COPY
    kept[1::2] = np.array([cues.isdisjoint(map(str, pair)) for pair in pairs], np.bool_)[which]
    return both.compress(kept, axis=1)
