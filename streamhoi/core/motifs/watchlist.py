"""The few tuples whose surroundings are being tallied, kept up to date as the window moves."""

from typing import TypeAlias

import numpy as np

from streamhoi.core.base.arrays import Flags, Floats, Floats2D, Floats3D, Tuples
from streamhoi.core.base.jit.kernels import lean_kernel
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import State
from streamhoi.core.motifs.counting.symbolizer import context_time
from streamhoi.core.motifs.counting.windows import Window
from streamhoi.core.motifs.flanks import REACH
from streamhoi.core.motifs.surroundings import EXPECTED, SQUARES, Rules, tally
from streamhoi.core.motifs.tuple_index import TupleIndex
from streamhoi.core.motifs.words import Words, ascending, distinct, first_row_from

#: With more looks in a window than this, tallying twice is better than a ring's memory.
_MOST_LOOKS_FOR_A_RING = 64
_UNWEIGHTED = np.empty(0)

#: Sorted tuples, their sums, and their layers.
_Held: TypeAlias = tuple[Tuples, Floats2D, Floats3D]


class Watchlist:
    """Tuples of one order, sorted. Their sums cover the events whose flanks are final.

    In a rolling window each event's part is also noted in a ring, under the scoring time at which
    it will leave. So it need not be tallied a second time.
    """

    def __init__(self, settings: Settings, order: int) -> None:
        self._settings = settings
        dt, span, every = settings.dt, settings.span, settings.every
        self._rules = Rules(
            dt, context_time(dt), settings.ordered, settings.scoring.sign, span, every
        )
        self._covered = range(0)
        self._time = 0
        has_ring = not settings.decays and 0 < span <= every * _MOST_LOOKS_FOR_A_RING
        self._ring = span // every + 3 if has_ring else 0
        self._columns = EXPECTED + order
        nothing = np.zeros((1 + self._ring, 0, self._columns))
        self._hold(np.empty((0, order), np.int32), nothing[0].copy(), nothing)

    def _hold(self, tuples: Tuples, sums: Floats, layers: Floats) -> None:
        #: The tuples that are watched.
        self.tuples = tuples
        self._indexed = TupleIndex.of(tuples)
        #: The layers are those of `tally`: its result, which is zero between uses, and the ring.
        self._sums, self._layers = sums, layers

    def follow(self, window: Window) -> None:
        """Take in the events that have come, and take out those that have left."""
        covered = self._covered
        settled = max(covered.stop, window.first, window.sequence.stop - REACH)
        if len(self.tuples):
            self._sums = self._faded(window, self._sums)
            self._tally(window, self._indexed, covered.stop, settled, self._layers)
            _move_layer(self._layers, 0, 1.0, self._sums)
            if window.evicts and covered.start < window.first:
                self._evict(window, covered.start)
        self._covered, self._time = range(window.first, settled), window.time

    def _evict(self, window: Window, start: int) -> None:
        if self._ring:
            leaving = 1 + (window.time // self._settings.every - 1) % self._ring
        else:
            leaving = 0
            self._tally(window, self._indexed, start, window.first, self._layers)
        _move_layer(self._layers, leaving, -1.0, self._sums)

    def enrol(self, window: Window, tuples: Tuples) -> None:
        """Start to watch new tuples, from as far back as the sequence is kept."""
        new = distinct(tuples)
        layers = self._look_back(window, new)
        count, columns = len(self.tuples) + len(new), self._columns
        merged = (
            np.empty((count, new.shape[1]), np.int32),
            np.empty((count, columns)),
            np.empty((len(layers), count, columns)),
        )
        _merge((self.tuples, self._sums, self._layers), (new, layers[0], layers), merged)
        self._hold(*merged)

    def _look_back(self, window: Window, tuples: Tuples) -> Floats:
        layers = np.zeros((1 + self._ring, len(tuples), self._columns))
        if len(tuples):
            self._tally(
                window, TupleIndex.of(tuples), self._covered.start, self._covered.stop, layers
            )
        return layers

    def keep(self, flags: Flags) -> None:
        """Stop watching the tuples that are not flagged."""
        self._hold(
            self.tuples.compress(flags, axis=0),
            self._sums.compress(flags, axis=0),
            self._layers.compress(flags, axis=1),
        )

    def sums(self, window: Window, tuples: Tuples) -> Floats:
        """The tally up to the latest event: of the kept events alone, unless all are watched."""
        settled, stop = self._covered.stop, window.sequence.stop
        if tuples is self.tuples:
            sums = self._faded(window, self._sums).copy()
            self._tally(window, self._indexed, settled, stop, self._layers[:1])
            _move_layer(self._layers, 0, 1.0, sums)
            return sums
        rows = Words(self.tuples).rows(tuples)
        if len(rows) and rows.min() >= 0:
            return self.sums(window, self.tuples)[rows]
        layers = np.zeros((1, len(tuples), self._columns))
        self._tally(window, TupleIndex.of(tuples), min(window.first, settled), stop, layers)
        return layers.reshape(layers.shape[1:])

    def _faded(self, window: Window, sums: Floats) -> Floats:
        if not self._settings.decays:
            return sums
        factor: float = 2 ** ((self._time - window.time) / self._settings.span)
        faded = sums * factor
        faded[:, SQUARES] *= factor
        return faded

    def _tally(
        self, window: Window, indexed: TupleIndex, start: int, stop: int, layers: Floats
    ) -> None:
        """Add the events from `start` to `stop` to the first of the `layers`, and to any ring."""
        sequence, weights = window.sequence, _UNWEIGHTED
        start, stop = max(0, start - sequence.start), stop - sequence.start
        if start < stop:
            if self._settings.decays:
                ages = window.time - sequence.kept.times[start:stop]
                weights = np.exp2(ages / -self._settings.span)
            tally(window, range(start, stop), weights, indexed, self._rules, layers)

    def state(self) -> State:
        """What a checkpoint holds."""
        covered = [self._covered.start, self._covered.stop]
        return {"tuples": self.tuples, "sums": self._sums, "covered": covered, "time": self._time}

    def restore(self, window: Window, state: State) -> None:
        """Go back to a `state`, as `window` has."""
        self._covered, self._time = range(*state["covered"]), state["time"]
        rows = ascending(state["tuples"])
        tuples, sums = state["tuples"][rows], state["sums"][rows]
        layers = self._look_back(window, tuples) if self._ring else np.empty((1, *sums.shape))
        layers[0] = 0
        self._hold(tuples, sums, layers)


@lean_kernel
def _move_layer(layers: Floats3D, layer: int, sign: float, sums: Floats2D) -> None:
    """Add a layer to `sums`, or take it off, and clear it."""
    for row in range(len(sums)):
        for column in range(sums.shape[1]):
            sums[row, column] += sign * layers[layer, row, column]
            layers[layer, row, column] = 0


@lean_kernel
def _merge(old: _Held, new: _Held, merged: _Held) -> None:
    """Fill `merged` with the rows of both, sorted by their tuples. Its first layer is clear."""
    all_tuples, all_sums, all_layers = merged
    for (tuples, sums, layers), others in ((old, new[0]), (new, old[0])):
        for row in range(len(tuples)):
            place = row + first_row_from(others, tuples[row])
            for column in range(tuples.shape[1]):
                all_tuples[place, column] = tuples[row, column]
            for column in range(sums.shape[1]):
                all_sums[place, column], all_layers[0, place, column] = sums[row, column], 0
                for layer in range(1, len(layers)):
                    all_layers[layer, place, column] = layers[layer, row, column]
