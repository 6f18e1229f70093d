"""A table's columns while their roles are being handed out."""

from collections.abc import Callable, Sequence

from streamhoi.core.base.errors import InputError
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import quoted
from streamhoi.sources.parsing.numbers import MISSING
from streamhoi.sources.tables.names import columns_named, plain, usual_columns


class ColumnError(InputError):
    """A column is missing, or several would do. The message has no place."""


class Columns:
    """Their names, their first cells, and which of them are taken. Each is known by its index."""

    def __init__(
        self, names: Sequence[str] | None, sample: Sequence[Sequence[str]], origin: Origin
    ) -> None:
        self.headed = names is not None
        self.names = [str(i + 1) for i in range(len(sample[0]))] if names is None else names
        self.cells = [
            [cell for row in sample if (cell := row[i].strip()).lower() not in MISSING]
            for i in range(len(self.names))
        ]
        self.origin = origin
        self._taken: set[int] = set()

    def free(self) -> list[int]:
        """The columns that have no role yet."""
        return [i for i in range(len(self.names)) if i not in self._taken]

    def usual(self, role: str) -> list[int]:
        """The free columns with the surest of the usual names for a role."""
        names = ["" if i in self._taken else name for i, name in enumerate(self.names)]
        return usual_columns(role, names)

    def mostly(self, column: int, test: Callable[[str], bool]) -> bool:
        """Whether most of a column's first cells pass a test. A few may be bad."""
        return 2 * sum(map(test, self.cells[column])) > len(self.cells[column])

    def take_named(self, wanted: str, role: str) -> int:
        """The column that the role's flag names or numbers."""
        found = columns_named(wanted, self.names)
        if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            found = [int(wanted) - 1]
        if not found:
            raise self.missing(role, f"there is no column {quoted(wanted)}")
        return self.take_only(found, role)

    def take_listed(self, wanted: str, role: str) -> tuple[int, ...]:
        """The columns that the role's flag lists with commas."""
        parts = [wanted] if columns_named(wanted, self.names) else wanted.split(",")
        return tuple(self.take_named(part.strip(), role) for part in parts)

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
        other = "other " * bool(usual_columns(role, self.names))
        cause = cause or f"no {other}column has a usual name for the {role}"
        listed = ", ".join(map(quoted, self.names[:20])) + ", ..." * (len(self.names) > 20)
        cure = f"Name one with --{role}"
        if role == "symbol" and not self.origin.reading.needs_values and len(self.names) > 2:
            cure += "; or, for prices, give --value and --change"
        return ColumnError(f"{cause}; there are {listed or 'none'}. {cure}.")

    def take_only(self, found: list[int], role: str) -> int:
        """The one column that was found for a role. Several are an ambiguity."""
        if len(found) > 1:
            names = [self.names[i] for i in found]
            alike = len(set(names)) < len(names) or not self.headed
            listed = " or ".join(str(i + 1) if alike else quoted(self.names[i]) for i in found[:8])
            raise ColumnError(f"the {role} may be in column {listed}. Choose with --{role}.")
        self._taken.add(found[0])
        return found[0]
