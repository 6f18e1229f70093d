"""What is inside a set of sources: who is tied to whom, and what is of higher order."""

from dataclasses import asdict, dataclass, field
from typing import Any

from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.hypergraph import Edge
from streamhoi.core.results.tables import RecordTable


@dataclass(frozen=True, slots=True, kw_only=True)
class Correlogram:
    """How often a link's second member comes at each delay after its first. Times are in seconds.

    Attributes:
        start, width: Where the first bin begins, and the width of each.
        observed, expected: Each bin's count, and what chance and the other links would give.
        tested: The first bin of those whose counts are the link's, and the one after the last.
    """

    start: float
    width: float
    observed: tuple[float, ...]
    expected: tuple[float, ...]
    tested: tuple[int, int]


@dataclass(frozen=True, slots=True, kw_only=True)
class Link:
    """Two sources that are tied, even given the other members. An unrecorded one may drive both.

    Attributes:
        members: The leader first. If their order is not known they are sorted, and `lag` is 0.
        lag, lag_error: The second's usual delay in seconds, and its standard error.
        sign: 1 if they act together more often than expected, and −1 if less.
        observed, expected: The coincidences around that lag, and what chance and the other links
            would give.
        p_value: The chance of such a count at that lag, if there were no link.
    """

    members: tuple[Symbol, Symbol]
    lag: float
    lag_error: float
    sign: int
    observed: float
    expected: float
    p_value: float
    correlogram: Correlogram = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Its row in the table of `--links`."""
        figures = ("lag", "lag_error", "sign", "observed", "expected", "p_value")
        ends = {"from": self.members[0], "to": self.members[1]}
        return ends | {name: getattr(self, name) for name in figures}


@dataclass(frozen=True, slots=True, kw_only=True)
class Structure:
    """The links and the tuples among some sources, the strongest first.

    Attributes:
        members: The sources that were examined.
        tuples: The largest sets of three or more that act all at once more often than their lower
            orders imply. `observed` counts those moments, and `expected` is what is implied.
        within: The time scale, in seconds.
        left_out: The sources that were asked about, but not examined.
        notes: If the answer is partial, what it lacks and why.
    """

    members: tuple[Symbol, ...]
    links: tuple[Link, ...]
    tuples: tuple[Edge, ...]
    within: float
    left_out: tuple[Symbol, ...] = ()
    notes: tuple[str, ...] = ()

    def to_dict(self, *, correlograms: bool = False) -> dict[str, Any]:
        """All of it as JSON, with or without each link's `correlogram`."""
        return {
            "members": list(self.members),
            "links": [
                link.to_dict() | ({"correlogram": asdict(link.correlogram)} if correlograms else {})
                for link in self.links
            ],
            "tuples": [edge.to_dict() for edge in self.tuples],
            "within": self.within,
            "left_out": list(self.left_out),
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        return "\n\n".join([*(table.as_text() for table in self._tables()), *self.notes])

    def _repr_html_(self) -> str:
        links, tuples = self._tables()
        return links.as_html() + tuples._replace(notes=self.notes).as_html()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _tables(self) -> tuple[RecordTable, RecordTable]:
        record = self.to_dict()
        return RecordTable(record["links"], "link"), RecordTable(record["tuples"], "tuple")
