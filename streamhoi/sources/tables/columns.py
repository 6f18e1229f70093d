"""A table's columns while their roles are being handed out."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import islice
from typing import TypeAlias

from streamhoi.core.base.errors import InputError
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.base.reading import FILE_DATE, FILE_NAME, FILE_PATH
from streamhoi.sources.parsing.cells import quoted
from streamhoi.sources.parsing.numbers import MISSING, rough_value
from streamhoi.sources.tables.names import USUAL, columns_named, plain, usual_columns

#: A column's index, or a text that stands in every row.
Part: TypeAlias = int | str

#: Most guesses look at this many rows, and a few at this many.
SAMPLED, DEEPER = 20, 1000
#: What a dataframe's index is saved as, in `plain` form.
_INDEX_NAMES = ("", "index", "indexlevel0", "unnamed0")
_LISTED = 30
_CUE_CURE = "Name the column of times, as in --cue-times FILE:COLUMN"


class ColumnError(InputError):
    """A column is missing, or several would do. The message has no place."""


class Columns:
    """Their names, their first cells, and which of them are taken. Each is known by its index."""

    def __init__(
        self, names: Sequence[str] | None, sample: Iterable[Sequence[str]], origin: Origin
    ) -> None:
        self._rest = iter(sample)
        self._top = list(islice(self._rest, SAMPLED))
        self.headed = names is not None
        self.names = [str(i + 1) for i in range(len(self._top[0]))] if names is None else names
        self.cells = [_filled(self._top, i) for i in range(len(self.names))]
        self.origin = origin
        self._taken: set[int] = set()

    def deeper(self, column: int) -> list[str]:
        """More of a column's first cells."""
        return _filled(self._deeper_rows, column)

    def numbers(self, column: int) -> list[float]:
        """The numbers among a column's first cells."""
        return [n for n in map(rough_value, self.cells[column]) if n is not None]

    @cached_property
    def _deeper_rows(self) -> list[Sequence[str]]:
        return [*self._top, *islice(self._rest, DEEPER)]

    def free(self) -> list[int]:
        """The columns that have no role yet."""
        return [i for i in range(len(self.names)) if i not in self._taken]

    def is_index(self, column: int) -> bool:
        """Whether the column is named as a dataframe's index is."""
        return plain(self.names[column]) in _INDEX_NAMES

    def series(self) -> list[int]:
        """The free columns that are no index."""
        return [i for i in self.free() if not self.is_index(i)]

    def set_aside(self, columns: Iterable[int]) -> None:
        """Leave columns out of every guess."""
        self._taken.update(columns)

    def usual(self, role: str) -> list[int]:
        """The free columns with the surest of the usual names for a role."""
        names = ["" if i in self._taken else name for i, name in enumerate(self.names)]
        return usual_columns(role, names)

    def mostly(self, column: int, test: Callable[[str], bool]) -> bool:
        """Whether most of a column's first cells pass a test. A few may be bad."""
        return 2 * sum(map(test, self.cells[column])) > len(self.cells[column])

    def find(self, wanted: str, role: str) -> Part:
        """The column that a flag names or numbers, or the text that it stands for."""
        found = columns_named(wanted, self.names)
        if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            found = [int(wanted) - 1]
        if wanted == FILE_DATE and not self.origin.day:
            raise ColumnError(f"{FILE_DATE} needs a date in the file's name, like 2024-01-31.")
        origin = self.origin
        texts = {FILE_NAME: origin.short_name, FILE_PATH: origin.short_path, FILE_DATE: origin.day}
        texts |= origin.partitions
        if not found and role != "value" and (known := columns_named(wanted, [*texts])):
            return [*texts.values()][known[0]]
        if not found:
            raise self.missing(role, f"there is no column {quoted(wanted)}")
        return self._only(found, role)

    def take_named(self, wanted: str, role: str) -> int:
        """The column that the role's flag names or numbers."""
        column = self.find(wanted, role)
        assert isinstance(column, int)
        return self.take_only([column], role)

    def take_listed(self, wanted: str, role: str) -> tuple[int, ...]:
        """The columns that the role's flag lists with commas."""
        return tuple(self.take_named(name, role) for name in self.listed(wanted))

    def take_parts(self, wanted: str, role: str) -> tuple[Part, ...]:
        """The same, where the file's name or date may stand for a column."""
        parts = tuple(self.find(name, role) for name in self.listed(wanted))
        self.set_aside(part for part in parts if isinstance(part, int))
        return parts

    def listed(self, wanted: str) -> list[str]:
        """The names in a flag. A column's own name may have a comma in it."""
        whole = columns_named(wanted, [name for name in self.names if "," in name])
        return [wanted] if whole else [name.strip() for name in wanted.split(",")]

    def take_guessed(self, found: list[int], role: str) -> int:
        """The one column that was found for a role. The guess is noted."""
        if not found:
            raise self.missing(role)
        column = self.take_only(found, role)
        name = self.names[column]
        if plain(name) != role:
            where = quoted(name) if self.headed and name else column + 1
            self.origin.assume(f"the {role} is in column {where}")
        return column

    def missing(self, role: str, cause: str | None = None) -> ColumnError:
        """The error for a role that no column fills."""
        if cause is None:
            other = "other " * (role in USUAL and bool(usual_columns(role, self.names)))
            cause = f"no {other}column has a usual name for the {role}"
        names = [*self.names[:_LISTED], *self.origin.partitions]
        listed = ", ".join(map(quoted, names)) + ", ..." * (len(self.names) > _LISTED)
        if self.origin.holds_cues:
            return ColumnError(f"{cause}; there are {listed or 'none'}. {_CUE_CURE}.")
        cure, reading = f"Name one with --{role}", self.origin.reading
        if role == "symbol" and self.origin.among_others:
            cure += f" ({FILE_NAME}, if each file is of one symbol)"
        if role == "symbol" and not reading.needs_values and len(self.names) > 2:
            cure += "; or, for prices, give --value and --change"
        if role == "time" and not reading.time and not self.headed:
            cure += ", and give its --time-format"
        numeric = [i for i in self.series() if len(self.numbers(i)) > 1]
        if role == "time" and numeric and not (reading.symbol or reading.needs_values):
            cure += "; or, if each column lists one symbol's times, give --symbol column:name"
        if role in ("time", "symbol") and any("." in name for name in names):
            cure += ". In a path, * stands for each of an object's keys"
        if role in ("time", "symbol") and self.origin.among_others:
            cure += ". If this file holds no events, name only those that do"
        return ColumnError(f"{cause}; there are {listed or 'none'}. {cure}.")

    def take_only(self, found: list[int], role: str) -> int:
        """The one column that was found for a role. Several are an ambiguity."""
        self._taken.add(self._only(found, role))
        return found[0]

    def _only(self, found: list[int], role: str) -> int:
        if len(found) > 1:
            names = [self.names[i] for i in found]
            alike = len(set(names)) < len(names) or not self.headed
            listed = " or ".join(str(i + 1) if alike else quoted(self.names[i]) for i in found[:8])
            cure = _CUE_CURE if self.origin.holds_cues else f"Choose with --{role}"
            if role == "symbol":
                cure += f", which also takes several (A,B) and {FILE_NAME}"
            raise ColumnError(f"the {role} may be in column {listed}. {cure}.")
        return found[0]


def _filled(rows: Iterable[Sequence[str]], column: int) -> list[str]:
    return [cell for row in rows if (cell := row[column].strip()).lower() not in MISSING]
