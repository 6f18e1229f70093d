"""The query: check, pack, shuffle by key, detect, count."""

from functools import partial
from typing import Any, Unpack

from pyspark.sql import Column, DataFrame, Observation, functions, types
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.streaming.state import GroupStateTimeout

from streamhoi.core.base.durations import Duration
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import DetectorOptions, WindowLike, cue_symbols
from streamhoi.core.callbacks import OnLate, OnWarning
from streamhoi.core.detector import Detector
from streamhoi.core.results.changes import Change
from streamhoi.core.results.records import Only, fields_of
from streamhoi.integrations.spark.columns import select_events
from streamhoi.integrations.spark.keys import COUNTS, STATE, SYMBOL_LISTS, Keys
from streamhoi.integrations.spark.parcels import PARCEL, pack

#: The metadata by which Spark knows a watermarked column.
_WATERMARK = "spark.watermarkDelayMs"


def detect(
    frame: DataFrame,
    key: str | None = None,
    time: str = "time",
    symbol: str = "symbol",
    context: str | None = None,
    *,
    dt: Duration | None = None,
    window: WindowLike,
    counts: str | Observation = "streamhoi",
    on_late: OnLate | None = None,
    on_warning: OnWarning | None = None,
    **options: Unpack[DetectorOptions],
) -> DataFrame:
    """The changes in a batch or streaming DataFrame of events, with a detector for each key.

    They are those of `streamhoi watch --key`, ids included, whatever the order of the rows in
    the batch or in each micro-batch. A stream is written in append mode.

    Args:
        frame: The events. It must have no watermark: `lateness` does that job.
        key, symbol, context: Columns of strings or integers. With no key there is one detector.
        time: A column of timestamps, dates, or numbers in `time_unit`.
        counts: Where to report the rows that were read, skipped (null, empty or out of range),
            late, wild or duplicates. For a stream, a name in its progress's `observedMetrics`;
            for a batch, an `Observation`.
        on_late, on_warning: As in `Detector`, but called on the executors.
        dt, window, options: Those of `Detector`. With `within`, or with no `dt`, the result also
            has the fields of a group as columns, and changes of the type "changed".

    Raises:
        InputError: At once, for a missing column, a wrong type or a bad option.
    """
    _check_frame(frame, counts)
    known = sorted(DetectorOptions.__annotations__)
    if unknown := sorted(options.keys() - known):
        raise InputError(f"{unknown[0]} is not an option. Use one of: {', '.join(known)}.")
    # Every key's detector reads this, and an iterator would be spent after the first.
    options["cues"] = cue_symbols(options.get("cues"))
    given: dict[str, Any] = {
        "dt": dt,
        "window": window,
        "on_late": on_late,
        "on_warning": on_warning,
    }
    settings = Detector(**given, **options).settings
    events, layout = select_events(frame, settings, time, key=key, symbol=symbol, context=context)
    run = _run_stream if frame.isStreaming else _run_batch
    keys = Keys({**given, **options}, settings, layout)
    rows = run(events, keys)
    totals = [
        functions.coalesce(functions.sum(name), functions.lit(0)).alias(name) for name in COUNTS
    ]
    return _select_changes(rows.observe(counts, *totals), keys)


def _check_frame(frame: object, counts: object) -> None:
    if not isinstance(frame, DataFrame):
        raise InputError(
            f"frame is a {type(frame).__module__}.{type(frame).__name__}, not a Spark DataFrame. "
            "Make one with spark.createDataFrame, or use KeyedDetector."
        )
    # Spark Connect's Observation is a class of its own, which cannot be imported without gRPC.
    observes = any(kind.__name__ == "Observation" for kind in type(counts).__mro__)
    if not (isinstance(counts, str) or (observes and not frame.isStreaming)):
        raise InputError(
            f"counts must be a name, or for a batch an Observation, not {counts!r:.80}."
        )
    for field in frame.schema:
        if frame.isStreaming and _WATERMARK in field.metadata:
            raise InputError(
                f"The column {field.name!r} has a watermark, and Spark allows no second one. "
                "Leave out withWatermark, and give its delay as lateness=."
            )


def _schema(keys: Keys) -> str:
    return ", ".join(f"`{name}` {kind}" for name, kind in keys.row.items())


def _pack(events: DataFrame, keys: Keys) -> DataFrame:
    packing = partial(pack, unit=keys.layout.unit, leap=keys.settings.leap)
    return events.mapInArrow(packing, from_arrow_schema(PARCEL))


def _run_batch(events: DataFrame, keys: Keys) -> DataFrame:
    # Every key is scored up to the end of the whole input. The last two rows say where that is.
    last_two = events.where("time IS NOT NULL").orderBy(functions.desc("time")).limit(2)
    end = _pack(last_two.coalesce(1), keys).agg(functions.max("clock").alias("end"))
    parcels = _pack(events, keys).crossJoin(functions.broadcast(end))
    # Spark would merge partitions by their bytes, which say little of the work in them.
    tasks = int(events.sparkSession.conf.get("spark.sql.shuffle.partitions") or 1)
    groups = parcels.repartition(tasks, "key").groupBy("key")
    # Spark counts a function's arguments, and would count a method's `self`.
    return groups.applyInPandas(lambda key, own: keys.finish(key, own), _schema(keys))


def _clock() -> Column:
    """The time up to which a parcel moves Spark's watermark.

    A watermark never goes back, so it is kept out of the future, and a lone row from there does
    not move it at all. The present is the micro-batch's, and is the same in a replay.
    """
    reached = functions.expr("timestamp_micros(coalesce(clock, 0) DIV 1000)")
    present = functions.current_timestamp()
    return (
        functions.when(reached <= present, reached)
        .when(functions.col("lone"), functions.timestamp_micros(functions.lit(0)))
        .otherwise(present)
    )


def _run_stream(events: DataFrame, keys: Keys) -> DataFrame:
    parcels = _pack(events, keys).withColumn("clock", _clock()).withWatermark("clock", "0 seconds")
    # Spark would now drop the parcels that are behind its watermark. Under the same mark, a time
    # that is never behind leaves it to the detectors to apply `lateness`, and to count.
    never_late = functions.lit("2200-01-01").cast("timestamp")
    marked = never_late.alias("clock", metadata=parcels.schema["clock"].metadata)
    return (
        parcels.select("key", "events", "skipped", marked)
        .groupBy("key")
        .applyInPandasWithState(
            lambda key, own, state: keys.resume(key, own, state),
            _schema(keys),
            STATE,
            "append",
            GroupStateTimeout.EventTimeTimeout,
        )
    )


def _select_changes(rows: DataFrame, keys: Keys) -> DataFrame:
    settings, layout = keys.settings, keys.layout
    given = {
        Only.KEYS: layout.key is not None,
        Only.CONTEXTS: layout.context is not None,
        Only.DATES: layout.dated,
        Only.LAGS: settings.max_lag > 0,
    }
    fields = {name: rows[name] for name in keys.row if name not in COUNTS}
    for name, _, only in fields_of(Change):
        if not all(given.get(need, True) for need in only):
            fields.pop(name, None)
    for name, _, only in SYMBOL_LISTS:
        if name in fields and (kind := layout.context if Only.CONTEXTS in only else layout.symbol):
            fields[name] = fields[name].cast(types.ArrayType(kind))
    if layout.key is not None:
        fields["key"] = fields["key"].cast(layout.key)
    if not settings.decays:
        fields["observed"] = fields["observed"].cast("long")
    changes = rows.where(rows["id"].isNotNull())
    return changes.select(*(column.alias(name) for name, column in fields.items()))
