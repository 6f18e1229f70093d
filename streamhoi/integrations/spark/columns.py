"""The user's columns: checked when `detect` is called, and brought to one form."""

from dataclasses import dataclass

from pyspark.errors import AnalysisException
from pyspark.sql import Column, DataFrame, functions, types

from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Settings

_DATES = (types.TimestampType, types.TimestampNTZType, types.DateType)
_TEXT = (types.StringType, types.CharType, types.VarcharType)
#: Just inside the core's range of times.
_FIRST_DAY, _LAST_DAY, _MOST_NANOSECONDS = "1824-01-01", "2116-01-01", 4.6e18


@dataclass(frozen=True, slots=True)
class ColumnTypes:
    """What the executors must know of the columns. A role that has none is None."""

    dated: bool
    #: The nanoseconds in the unit of the `time` column, if it holds numbers.
    unit: int
    key: types.DataType | None
    symbol: types.DataType
    context: types.DataType | None

    def kinds(self) -> dict[str, str]:
        """What each column holds. Saved state is of no use once that has changed."""
        names = {"key": self.key, "symbol": self.symbol, "context": self.context}
        return {"time": "dates" if self.dated else "numbers"} | {
            role: "absent" if kind is None else "strings" if is_text(kind) else "integers"
            for role, kind in names.items()
        }


def is_text(kind: types.DataType) -> bool:
    """Whether a column of names holds strings, and not integers."""
    return isinstance(kind, _TEXT)


def select_events(
    frame: DataFrame, settings: Settings, time: str, **names: str | None
) -> tuple[DataFrame, ColumnTypes]:
    """The columns `time`, `key`, `symbol` and perhaps `context`, as `names` calls them.

    A row that cannot be used has no time.
    """
    times, time_type = _find(frame, "time", time)
    times, usable, unit = _read_times(times, time_type, time, settings.unit)
    columns, kinds = {"key": functions.lit(0)}, {}
    for role, name in names.items():
        if name is not None or role == "symbol":
            column, kinds[role] = _find(frame, role, name)
            columns[role], sound = _read_names(column, kinds[role], role, name, settings)
            usable &= sound
    events = frame.select(
        functions.when(usable, times).alias("time"),
        *(column.alias(role) for role, column in columns.items()),
    )
    dated = isinstance(time_type, _DATES)
    return events, ColumnTypes(dated, unit, kinds.get("key"), kinds["symbol"], kinds.get("context"))


def _find(frame: DataFrame, role: str, name: object) -> tuple[Column, types.DataType]:
    if not isinstance(name, str):
        raise InputError(f"{role} must be the name of a column, not {name!r:.80}.")
    # A name with a dot is a column if there is one so named, and else a field of a struct.
    path = "`{}`".format(name.replace("`", "``")) if name in frame.columns else name
    try:
        (field,) = frame.select(path).schema
    except (AnalysisException, ValueError):
        raise InputError(
            f"{role}: the DataFrame has no single column {name!r}. Its columns are "
            f"{frame.columns!r:.400}. Name one of them with {role}=."
        ) from None
    return functions.col(path), field.dataType


def _read_times(
    column: Column, kind: types.DataType, name: str, unit: int
) -> tuple[Column, Column, int]:
    """The times, whether each is in range, and their unit."""
    if isinstance(kind, _DATES):
        first, last = (functions.lit(day).cast(kind) for day in (_FIRST_DAY, _LAST_DAY))
        return column, column.between(first, last), unit
    if not isinstance(kind, types.NumericType):
        raise InputError(
            f"time: the column {name!r} has the type {kind.simpleString()}. Give timestamps or "
            "numbers: convert it with to_timestamp or cast."
        )
    # To Spark, NaN is greater than any number.
    in_range = functions.abs(column.cast("double")) < _MOST_NANOSECONDS / unit
    if isinstance(kind, types.DecimalType):
        # Python would read decimals one by one.
        return functions.bround(column * unit).cast("long"), in_range, 1
    return column, in_range, unit


def _read_names(
    column: Column, kind: types.DataType, role: str, name: str | None, settings: Settings
) -> tuple[Column, Column]:
    """Symbols, keys or contexts, and whether the detector would take each."""
    if isinstance(kind, types.IntegralType):
        return column.cast("long"), column.isNotNull()
    if not is_text(kind):
        raise InputError(
            f"{role}: the column {name!r} has the type {kind.simpleString()}. Give strings or "
            "integers: convert it with cast."
        )
    fits = functions.length(column).between(1, settings.limits.symbol_length)
    return column.cast("string"), fits & functions.is_valid_utf8(column)
