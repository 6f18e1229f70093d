"""The small files of ../shared/cases/groups, and the right answer for each."""

from collections.abc import Sequence
from dataclasses import dataclass

from benchmarks.harness import RECORDINGS
from benchmarks.verdicts import alike
from streamhoi import analyze
from streamhoi.sources import Reading, read_events

FOLDER = RECORDINGS.parent / "cases" / "groups"


@dataclass(frozen=True)
class File:
    """A file, its `groups`, and the one of them that must carry a note.

    With no `groups`, the one group is every account whose name begins with "ring".
    """

    path: str
    within: str
    groups: Sequence[Sequence[object]] = ()
    noted: Sequence[object] = ()
    reading: Reading = Reading()  # noqa: RUF009

    def outcome(self, *, scale_given: bool = True) -> tuple[int, bool, str]:
        """The groups that `analyze` finds, whether its answer is just right, and that in words."""
        events = read_events([FOLDER / self.path], self.reading)
        graph = analyze(
            events.times,
            events.symbols,
            contexts=events.contexts,
            on_warning=lambda message: None,
            **({"within": self.within} if scale_given else {}),
        )
        groups = self.groups or [{name for name in events.symbols.tolist() if name[:4] == "ring"}]
        wanted = {_names(group): _names(group) == _names(self.noted) for group in groups}
        given = {_names(edge.members): bool(edge.notes) for edge in graph}
        found = sum(any(alike(group, other) for other in given) for group in wanted)
        sizes = [f"{len(group)}{' with a note' * noted}" for group, noted in given.items()]
        return found, given == wanted, ", ".join(sizes[:8]) + ", …" * (len(sizes) > 8) or "none"


def _names(members: Sequence[object]) -> frozenset[str]:
    return frozenset(map(str, members))


FILES = {
    **{
        name: File(f"{name}.csv.gz", "60s", reading=Reading(context="url"))
        for name in ("ring-100x50", "ring-30x6", "ring-40x2", "ring-in-twos")
    },
    "assembly-10": File("assembly-10.csv.gz", "1.5ms", [range(10)]),
    "assembly-40": File("assembly-40.csv.gz", "1.5ms", [range(40)]),
    "tetrode": File("tetrode.csv.gz", "1.5ms", [("pyr1", "int1")]),
    "same-day-moves": File(
        "same-day-moves", "12h", [("AAA", "BBB")], reading=Reading(value="Close", change="2%")
    ),
    "double-counted": File("double-counted", "1.5ms", [(3, 7), (5, 20)], noted=(5, 20)),
    "artefact": File("artefact.csv.gz", "1.5ms", [range(8)], noted=range(8)),
}
