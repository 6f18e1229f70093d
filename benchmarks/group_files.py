"""The small files of ../shared/cases/groups and causes, and the right answer for each."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from benchmarks.harness import RECORDINGS
from benchmarks.verdicts import alike
from streamhoi import analyze
from streamhoi.sources import Reading, read_events

FOLDER = RECORDINGS.parent / "cases"


@dataclass(frozen=True)
class File:
    """A file, its `groups`, and the one of them that must carry a note.

    If `groups` is None, the one group is every account whose name begins with "ring". Any other
    group is wrong, unless it has a note that matches the pattern `excuse`.
    """

    path: str
    within: str | None
    groups: Sequence[Sequence[object]] | None = None
    noted: Sequence[object] = ()
    reading: Reading = Reading()  # noqa: RUF009
    excuse: str | None = None
    folder: str = "groups"

    def outcome(self, *, scale_given: bool = True) -> tuple[int, bool, str]:
        """The groups that `analyze` finds, whether its answer is just right, and that in words."""
        events = read_events([FOLDER / self.folder / self.path], self.reading)
        graph = analyze(
            events.times,
            events.symbols,
            contexts=events.contexts,
            on_warning=lambda message: None,
            **({"within": self.within} if scale_given and self.within else {}),
        )
        groups = self.groups
        if groups is None:
            groups = [{name for name in events.symbols.tolist() if name[:4] == "ring"}]
        wanted = {_names(group): _names(group) == _names(self.noted) for group in groups}
        given = {_names(edge.members): bool(edge.notes) for edge in graph}
        found = sum(any(alike(group, other) for other in given) for group in wanted)
        sizes = [f"{len(group)}{' with a note' * noted}" for group, noted in given.items()]
        excused = {
            _names(edge.members)
            for edge in graph
            if self.excuse and any(re.search(self.excuse, note) for note in edge.notes)
        }
        right = {
            g: noted for g, noted in given.items() if g in wanted or g not in excused
        } == wanted
        return found, right, ", ".join(sizes[:8]) + ", …" * (len(sizes) > 8) or "none"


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
CAUSE_FILES = {
    name: File(f"{name}.csv", within, groups, folder="causes", **rest)
    for name, within, groups, rest in [
        (
            "one-post-many-tags",
            "60s",
            None,
            {"reading": Reading(context="hashtags", split="space")},
        ),
        (
            "thread-once",
            "60s",
            None,
            {
                "reading": Reading(time="timestamp_share", context="object_id"),
                "excuse": "sitting|thread",
            },
        ),
        ("stocks-and-coins", "12h", [], {"reading": Reading(change="2%")}),
        ("one-venue-whole-seconds", "5ms", [("FAST.AAA", "QUIK.AAA")], {}),
        ("imaging-planes", None, [], {}),
        ("five-digits", "5ms", [(2, 5)], {}),
        ("regular-uncoupled", "5ms", [], {"excuse": "period|pacemaker|rhythm"}),
    ]
}
