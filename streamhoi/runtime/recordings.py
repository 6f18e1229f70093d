"""One look at a whole source: a `Recording` for each of its keys."""

from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import Duration
from streamhoi.core.base.errors import LimitError
from streamhoi.core.base.settings import RecordingOptions, Settings
from streamhoi.core.callbacks import OnWarning
from streamhoi.core.events.intake import Stats
from streamhoi.core.recording import Recording
from streamhoi.core.results.hypergraph import Hypergraph
from streamhoi.sources.base import Batch
from streamhoi.sources.base.batches import coded, take


class Recordings:
    """Takes batches in time order. Without keys there is one recording, under the key None.

    Args:
        dt, on_warning, options: As in `analyze`.
    """

    def __init__(
        self,
        dt: Duration | None = None,
        *,
        on_warning: OnWarning | None = None,
        **options: Unpack[RecordingOptions],
    ) -> None:
        self.settings = Settings.of(dt, None, **options)
        self.by_key: dict[Symbol | None, Recording] = {}
        # Each key reads the option again, and an iterator would be spent.
        options["cues"] = self.settings.cues
        self._recording = partial(Recording, dt, on_warning=on_warning, **options)

    def add(self, batch: Batch) -> None:
        """Take the next events."""
        if not len(batch):
            return
        if batch.keys is None:
            self._add(None, batch)
            return
        keys = coded(batch.keys)
        rows = np.split(np.argsort(keys.codes, kind="stable"), np.bincount(keys.codes).cumsum())
        for key, own in zip(keys.values, rows, strict=False):
            self._add(key, take(batch, own))

    def _add(self, key: Symbol | None, batch: Batch) -> None:
        if key not in self.by_key:
            if len(self.by_key) >= self.settings.limits.keys:
                raise LimitError(
                    f"There are more than {len(self.by_key):,} keys. "
                    "Check that --key names the right column, or raise --max-keys."
                )
            self.by_key[key] = self._recording(key=key)
        self.by_key[key].add(batch.times, batch.symbols, batch.contexts)

    def hypergraph(self) -> Hypergraph:
        """The hyperedges of every key. This ends the input."""
        return Hypergraph(edge for each in self.by_key.values() for edge in each.hypergraph())

    @property
    def stats(self) -> Stats:
        """The counts of all keys together."""
        parts = list(self.by_key.values()) or [self._recording()]
        stats = [part.stats for part in parts]
        times = [t for each in stats for t in (each.first_time, each.last_time) if t is not None]
        return replace(
            stats[0],
            read=sum(each.read for each in stats),
            duplicates=sum(each.duplicates for each in stats),
            symbols=sum(each.symbols for each in stats),
            first_time=min(times, default=None),
            last_time=max(times, default=None),
        )
