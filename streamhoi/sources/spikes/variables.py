"""Spikes among the arrays of a MATLAB or NumPy file, in whichever of the usual shapes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.coded import Symbol
from streamhoi.sources.base import BadRecord, Batch, Column
from streamhoi.sources.base.batches import coded
from streamhoi.sources.base.flags import note_unused
from streamhoi.sources.base.meetings import are_laid_over, restart_doubt
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import quoted
from streamhoi.sources.spikes.trains import named, spikes, unit_of, whole
from streamhoi.sources.tables.names import columns_named, is_witness, plain

_Array: TypeAlias = NDArray[Any]
#: The times; the unit of each, unless the file is of one unit; and the trial of each, if any.
_Spikes: TypeAlias = tuple[_Array, Column | None, Column | None]

#: From the surest to the least sure.
_TIME_NAMES = ("^(?:spike)?time(?:stamp)?s?(?:m?s|sec)?$", "time|train|^spikes?$", "^(?:st|ts|t)$")
_UNIT_NAME = re.compile(r"(?:spike)?(?:clu|cluster|unit|neuron|cell|label|name|u|g)?(?:id|name)?s?")
#: As pynapple, Brian and NEST call the units. Any of the names above comes first.
_LESS_SURE = ("index", "i", "senders", "gids")


def read_variables(
    variables: Mapping[str, _Array], origin: Origin, first: int
) -> Iterator[Batch | BadRecord]:
    """The spikes. Units that have no names are numbered from `first`."""
    reading = origin.reading
    chooser = _Chooser(variables, origin, first)
    names = chooser.times()
    times, units, trials = chooser.spikes(names)
    unit = unit_of(times, names[0], origin)
    if units is None:
        # The file's name is the unit's whole name.
        units = named(np.zeros(len(times), np.int32), [origin.stem])
        origin = replace(origin, among_others=False)
    if trials is None and (doubt := restart_doubt(times, coded(units))):
        origin.warn("restarts", doubt)
    yield from spikes(times, units, origin, reading.sample_rate, unit, trials)


def holds_spikes(matrix: _Array) -> bool:
    """Whether a matrix is times beside their units, or rising times for each unit."""
    return bool(_pair(matrix) or _columns(matrix))


class _Chooser:
    def __init__(self, variables: Mapping[str, _Array], origin: Origin, first: int) -> None:
        self._variables, self._origin, self._first = variables, origin, first

    def times(self) -> list[str]:
        """The variable that holds the times, or the variable of each unit."""
        if wanted := self._origin.reading.time:
            return [self._named(name.strip(), "time") for name in wanted.split(",")]
        variables = self._variables
        vectors = [
            name for name, value in variables.items() if _is_vector(value) and value.size > 1
        ]
        for found in (
            [name for name, value in variables.items() if self._is_cell_of_spikes(name, value)],
            [name for name in vectors if self._units_beside(name) and not _is_unit_name(name)],
            [name for name, value in variables.items() if holds_spikes(value)],
        ):
            for pattern in _TIME_NAMES if len(found) > 1 else ():
                found = [n for n in found if re.search(pattern, _own_name(n))] or found
            if len(found) > 1:
                # FieldTrip has both samples and seconds.
                counts = self._origin.reading.sample_rate is not None
                found = [n for n in found if whole(_joined(variables[n])) == counts] or found
            if len(found) == 1:
                if len(variables) > 1:
                    self._origin.assume(f"the times are in {quoted(found[0])} (--time chooses)")
                return found
            if found:
                raise self._refusal("several variables may hold the spike times", "time")
        trains = [name for name, value in variables.items() if _is_train(value) and value.size]
        if len(trains) > 1:
            # A lone number is a setting, unless it is named as the trains are.
            stems = {re.sub(r"\d.*", "", name) for name in trains if name in vectors}
            trains = [name for name in trains if re.sub(r"\d.*", "", name) in stems]
        if not trains or (len(trains) == 1 and not self._origin.among_others):
            raise self._refusal(
                "no variable is a cell, a column or a vector of rising times for each unit", "time"
            )
        if len(trains) > 1:
            self._origin.assume(
                f"each of {_listed(trains)} is one unit's times (--time A,B chooses)"
            )
        return trains

    def spikes(self, names: list[str]) -> _Spikes:
        """The spikes in the variables of these names."""
        values = [self._variables[name] for name in names]
        name, value = names[0], values[0]
        trials = self._trials(name) if len(names) == 1 else None
        if value.dtype == object and len(names) == 1 and not trials:
            return self._of_cell(name, value)
        if self._origin.reading.context and not trials:
            raise self._refusal("no variable gives the trial of each time", "context")
        times = _joined(value) if trials and _sizes(value) else value
        if trials and value.dtype == object:
            places = np.repeat(np.arange(value.size), _sizes(value))
            return times, named(places, self._names(name, value.size)), self._apart(times, trials)
        if len(names) > 1 and all(map(_is_vector, values)):
            note_unused(self._origin, "a variable for each unit", "symbol")
            return *_stacked(values, list(names)), None
        if len(names) == 1 and _is_vector(value):
            units = self._units_beside(name)
            if units is None and not self._origin.among_others:
                raise self._refusal(
                    f"no variable gives the unit of each time in {name!r}", "symbol"
                )
            return value.ravel(), self._labels(units) if units else None, self._apart(times, trials)
        if len(names) == 1 and (pair := _pair(value)):
            note_unused(self._origin, "times beside their units", "symbol")
            return pair[0], pair[1].astype(np.int64), None
        if len(names) == 1 and (trains := _columns(value)):
            return *_stacked(trains, self._names(name, len(trains))), None
        raise self._refusal(
            f"{_listed(names)} is not rising times, for one unit after another", "time"
        )

    def _is_cell_of_spikes(self, name: str, value: _Array) -> bool:
        """Whether it is a cell of trains, or of times that may start again in each trial."""
        has_trials = value.dtype == object and "time" in _own_name(name) and self._trials(name)
        return bool(has_trials) or _is_cell_of_trains(value)

    def _trials(self, name: str) -> str | None:
        """The variable that --context names, or one with a usual name, if it has an item a time."""
        wanted, variables = self._origin.reading.context, self._variables
        usual = (n for n in variables if is_witness("trial", _own_name(n).removesuffix("s")))
        found = [[*variables][i] for i in columns_named(wanted, [*variables])] if wanted else usual
        sizes = _sizes(variables[name])
        fitting = (n for n in found if n != name and sizes and _sizes(variables[n]) == sizes)
        return next((n for n in fitting if whole(_joined(variables[n]))), None)

    def _apart(self, times: _Array, trials: str | None) -> Column | None:
        """The trial of each time, if --context asks for it. Else they must not overlap."""
        if not (trials and len(times)):
            return None
        numbers = _joined(self._variables[trials]).astype(np.int64)
        if not self._origin.reading.context and are_laid_over(times, coded(numbers)):
            raise self._origin.error(
                f"time starts again with each {quoted(trials)}, which lays them over each other. "
                f"Give --context {quoted(trials)} to keep them apart."
            )
        return numbers if self._origin.reading.context else None

    def _of_cell(self, name: str, cell: _Array) -> _Spikes:
        context = self._origin.reading.context
        if cell.ndim > 2 or not all(map(_is_vector, cell.flat)):
            raise self._refusal(f"the cells of {name!r} are not vectors of times", "time")
        if max(cell.shape) == cell.size and not context:
            return *_stacked(list(cell.flat), self._names(name, cell.size)), None
        if context not in ("row", "column") or cell.ndim < 2:
            raise self._origin.error(
                f"{name!r} is a cell of {' by '.join(map(str, cell.shape))}. If its rows are units "
                "and its columns trials, give --context column; if the other way, --context row."
            )
        cell = cell.T if context == "row" else cell
        times, places = _stacked(list(cell.flat), list(range(cell.size)))
        assert isinstance(places, np.ndarray)
        units, trials = np.divmod(places, cell.shape[1])
        return times, named(units, self._names(name, len(cell))), trials + self._first

    def _names(self, name: str, count: int) -> list[Symbol]:
        """The names of so many units: from a variable beside their times, or else their numbers."""
        beside = self._beside(name, count)
        names = self._labels(beside).tolist() if beside else []
        if len(set(names)) == count:
            self._origin.assume(f"the units are named by {quoted(beside)}")
            return names
        if self._origin.reading.symbol:
            raise self._refusal(f"{beside!r} is not a name for each of {count} units", "symbol")
        self._origin.assume(f"the units are numbered from {self._first}")
        return list(range(self._first, self._first + count))

    def _units_beside(self, name: str) -> str | None:
        return self._beside(name, self._variables[name].size)

    def _beside(self, name: str, count: int) -> str | None:
        """The variable that --symbol names, or one with a usual name and `count` labels."""
        if wanted := self._origin.reading.symbol:
            found = [self._named(wanted, "symbol")]
        else:
            siblings = (
                n for n in self._variables if n.rpartition(".")[0] == name.rpartition(".")[0]
            )
            found = sorted(
                filter(_is_unit_name, siblings), key=lambda n: _own_name(n) in _LESS_SURE
            )
        fitting = (n for n in found if n != name and self._variables[n].size == count)
        return next((n for n in fitting if _as_labels(self._variables[n]) is not None), None)

    def _labels(self, name: str) -> Column:
        labels = _as_labels(self._variables[name])
        assert labels is not None
        if labels.dtype.kind == "i":
            return labels
        names, indices = np.unique(labels, return_inverse=True)
        return named(indices, names.tolist())

    def _named(self, wanted: str, role: str) -> str:
        names = list(self._variables)
        if not (found := columns_named(wanted, names)):
            raise self._refusal(f"there is no variable {quoted(wanted)}", role)
        return names[found[0]]

    def _refusal(self, cause: str, role: str) -> Exception:
        shapes = [f"{quoted(n)} {v.shape}" for n, v in list(self._variables.items())[:20]]
        there = ", ".join(shapes) or "none"
        return self._origin.error(f"{cause}; there are {there}. Name one with --{role}.")


def _own_name(name: str) -> str:
    return plain(name.rpartition(".")[2])


def _is_unit_name(name: str) -> bool:
    own = _own_name(name)
    is_usual = own in _LESS_SURE or _UNIT_NAME.fullmatch(own)
    return own not in ("", "s", "spike", "spikes") and bool(is_usual)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:8])) + f" and {len(names) - 8} more" * (len(names) > 8)


def _is_vector(value: Any) -> bool:
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "iuf":
        return False
    return value.size in (0, max(value.shape, default=1))


def _sizes(value: _Array) -> list[int]:
    """The length of a vector, or of each in a cell of them. Any other variable has none."""
    vectors = list(value.flat) if value.dtype == object else [value]
    return [vector.size for vector in vectors] if all(map(_is_vector, vectors)) else []


def _joined(value: _Array) -> _Array:
    """The numbers of a vector, or of a cell of them, end to end."""
    vectors = value.flat if value.dtype == object else [value]
    return np.concatenate([np.empty(0), *(vector.ravel() for vector in vectors)])


def _unpadded(train: _Array) -> _Array:
    """The times, less the NaN or the zeros that fill up a column."""
    train = train.ravel()
    train = train[~np.isnan(train)]
    return train[: np.flatnonzero(train).max(initial=0 if len(train) == 1 else -1) + 1]


def _is_train(value: Any) -> bool:
    """Whether it is a vector that rises, but for a rare slip."""
    if not _is_vector(value):
        return False
    steps = np.diff(_unpadded(value).astype(np.float64))
    return bool(np.count_nonzero(steps <= 0) <= len(steps) / 20)


def _is_cell_of_trains(value: _Array) -> bool:
    if value.dtype != object or not all(map(_is_train, value.flat)):
        return False
    return any(cell.size > 1 for cell in value.flat)


def _pair(value: _Array) -> tuple[_Array, _Array] | None:
    """The times and the units, if a matrix has a column of each."""
    if value.ndim != 2 or value.dtype.kind not in "iuf" or min(value.shape) != 2:
        return None
    halves = value.T if value.shape[1] == 2 else value
    units, times = sorted(halves, key=lambda half: (not whole(half), len(np.unique(half))))
    others = len(np.unique(times)) if whole(times) else len(times)
    is_pair = whole(units) and 2 * len(np.unique(units)) <= others
    return (times, units) if is_pair else None


def _columns(value: _Array) -> list[_Array]:
    """The trains, if a matrix has a column, or else a row, for each unit."""
    if value.ndim != 2 or value.dtype.kind not in "iuf" or min(value.shape) < 2:
        return []
    if value.max() <= 1 and whole(value):
        return []
    ways = [list(way) for way in (value.T, value) if len(way[0]) > 2 and all(map(_is_train, way))]
    return min(ways, key=len, default=[])


def _as_labels(value: _Array) -> _Array | None:
    """A vector of whole numbers or of text, if the variable is one or is a cell of single ones."""
    if value.dtype == object:
        if not all(isinstance(cell, np.ndarray) and cell.size == 1 for cell in value.flat):
            return None
        value = np.array([cell.item() for cell in value.flat])
    if value.dtype.kind in "US":
        return np.char.strip(value.ravel().astype(str))
    return value.ravel().astype(np.int64) if whole(value) else None


def _stacked(trains: Sequence[_Array], names: Sequence[Symbol]) -> tuple[_Array, Column]:
    times = [_unpadded(train).astype(np.float64) for train in trains]
    indices = np.repeat(np.arange(len(times)), list(map(len, times)))
    return np.concatenate([np.empty(0), *times]), named(indices, names)
