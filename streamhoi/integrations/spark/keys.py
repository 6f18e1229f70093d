"""What an executor does with one key: feed its detector, and hand back rows and state."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from types import UnionType
from typing import Any, get_args, get_origin

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql.streaming.state import GroupState

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.errors import CheckpointError
from streamhoi.core.base.settings import Settings
from streamhoi.core.detector import Detector
from streamhoi.core.events.intake import LateEvent
from streamhoi.core.results.changes import Change
from streamhoi.core.results.records import OF_WHOLE_GROUPS, fields_of
from streamhoi.core.schedule import next_multiple
from streamhoi.integrations.spark.columns import ColumnTypes, is_text
from streamhoi.integrations.spark.parcels import NO_KEY, unpack

_NUMBERS = {int: "int", float: "double", bool: "boolean"}


def _column_type(holds: Any) -> str:
    """Symbols travel as text, as dates do."""
    kinds = get_args(holds) if get_origin(holds) is UnionType else (holds,)
    if get_origin(kinds[0]) is tuple:
        return f"array<{_column_type(get_args(kinds[0])[0])}>"
    return "string" if str in kinds else _NUMBERS.get(kinds[0], "string")


_TYPES = {field: _column_type(field.holds) for field in fields_of(Change)}
#: The fields of a change, as the executors give them; and those that whole groups have besides.
CHANGE = {field.name: kind for field, kind in _TYPES.items() if not field.only & OF_WHOLE_GROUPS}
OF_GROUPS = {field.name: kind for field, kind in _TYPES.items() if field.name not in CHANGE}
#: The fields that list sources or contexts.
SYMBOL_LISTS = [
    field for field in _TYPES if field.holds in (tuple[Symbol, ...], tuple[Symbol, ...] | None)
]
_OF_DETECTORS = ("read", "late", "wild", "duplicates")
#: Each turn of a key also gives a row that has only these, for Spark to add up.
COUNTS = (*_OF_DETECTORS, "skipped")
ROW = CHANGE | dict.fromkeys(COUNTS, "long")
#: `kinds` is JSON, since PySpark cannot read a map back from its state.
STATE = "detector binary, kinds string"
MILLISECOND = SECOND // 1000


@dataclass(frozen=True, slots=True)
class Keys:
    """Runs the detector of whichever key it is handed. `options` are those of `Detector`."""

    options: dict[str, Any]
    settings: Settings
    layout: ColumnTypes

    @property
    def row(self) -> dict[str, str]:
        """The name and type of each column that an executor gives."""
        return ROW | OF_GROUPS if self.settings.whole_groups else ROW

    def finish(self, group: tuple[str], parcels: pd.DataFrame) -> pd.DataFrame:
        """All the changes of a key in a finite input, whose last event of any key is at `end`."""
        if group == (NO_KEY,):
            return self._count_skipped([parcels])
        key, events, end = self._key(group), unpack(parcels["events"]), int(parcels["end"].iloc[0])
        detector = Detector(key=key, **self.options)
        in_time = int(events["time"].to_numpy().searchsorted(end, side="right"))
        changes = self._feed(detector, events[:in_time])
        changes += detector.advance(_moment(next_multiple(end, self.settings.every)))
        changes += detector.flush()
        wild = events[in_time:].to_pylist()
        if detector.on_late:
            for event in wild:
                time, symbol = event["time"] / SECOND, event["symbol"]
                detector.on_late(LateEvent(time=time, symbol=symbol, key=key, cause="wild"))
        return self._rows(
            changes, read=len(events), wild=len(wild), duplicates=detector.stats.duplicates
        )

    def resume(
        self, group: tuple[str], chunks: Iterable[pd.DataFrame], state: GroupState
    ) -> Iterator[pd.DataFrame]:
        """The changes of a key in one micro-batch, which has rows for it or else its timeout."""
        if group == (NO_KEY,):
            yield self._count_skipped(chunks)
            return
        detector = self._load(self._key(group), state)
        before = detector.stats
        # The latest time of any key in earlier micro-batches. Spark's "none yet" is 0.
        clock = state.getCurrentWatermarkMs()
        changes = detector.advance(_moment(clock * MILLISECOND)) if clock else []
        if not state.hasTimedOut:
            events = unpack(parcel for chunk in chunks for parcel in chunk["events"])
            changes += self._feed(detector, events)
        if (due := detector.next_due) is None:
            state.remove()
        else:
            state.update((detector.to_bytes(), json.dumps(self.layout.kinds())))
            # It fires once the watermark is past it: at the first millisecond that is due.
            timeout = (due + self.settings.lateness - 1) // MILLISECOND
            state.setTimeoutTimestamp(max(1, clock, timeout))
        after = detector.stats
        counts = {name: getattr(after, name) - getattr(before, name) for name in _OF_DETECTORS}
        yield self._rows(changes, **counts)

    def _key(self, group: tuple[str]) -> Symbol | None:
        if self.layout.key is None:
            return None
        return group[0] if is_text(self.layout.key) else int(group[0])

    def _feed(self, detector: Detector, events: pa.Table) -> list[Change]:
        times = events["time"].to_numpy().view("M8[ns]" if self.layout.dated else "m8[ns]")
        contexts = None if self.layout.context is None else events["context"]
        return detector.update_many(times, events["symbol"], contexts)

    def _load(self, key: Symbol | None, state: GroupState) -> Detector:
        if not state.exists:
            return self._with_callbacks(Detector(key=key, **self.options))
        data, kinds = state.get[0], json.loads(state.get[1])
        place = "The state in Spark's checkpoint" + ("" if key is None else f" for the key {key!r}")
        detector = Detector.from_bytes(data, place, limits=self.settings.limits)
        differences = detector.settings.differences(self.settings)
        differences += [
            f"{role}: {kinds[role]}, not {kind}"
            for role, kind in self.layout.kinds().items()
            if kinds[role] != kind
        ]
        if differences:
            raise CheckpointError(
                f"{place} was saved with other options ({'; '.join(differences)}). "
                "Go back to those, or give the query a new checkpointLocation."
            )
        return self._with_callbacks(detector)

    def _with_callbacks(self, detector: Detector) -> Detector:
        # Late rows are in the job's counts, so no log need be told of them for each key.
        detector.on_late = self.options.get("on_late") or (lambda event: None)
        detector.on_warning = self.options.get("on_warning")
        return detector

    def _count_skipped(self, chunks: Iterable[pd.DataFrame]) -> pd.DataFrame:
        skipped = sum(chunk["skipped"].sum() for chunk in chunks)
        return self._rows([], read=skipped, skipped=skipped)

    def _rows(self, changes: list[Change], **counts: int) -> pd.DataFrame:
        columns = list(self.row)
        records = [*map(_record, changes), counts]
        cells = [[record.get(name) for name in columns] for record in records]
        return pd.DataFrame(cells, columns=columns, dtype=object)


def _moment(nanoseconds: int) -> np.timedelta64:
    return np.timedelta64(nanoseconds, "ns")


def _record(change: Change) -> dict[str, Any]:
    record = change.to_dict()
    texts = {name: list(map(str, record[name])) for name, _, _ in SYMBOL_LISTS if name in record}
    return record | texts | {"key": str(change.key)}
