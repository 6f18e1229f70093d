"""What a report knows of a run: its edges, their lives, and which period each figure covers."""

import math
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from streamhoi.analysis.lineages import lives_by_edge
from streamhoi.analysis.report.markup import MemberNames, moment, text
from streamhoi.analysis.report.runs import Run
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import format_duration
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, Hypergraph
from streamhoi.history.activity import Activity
from streamhoi.history.carried import CarriedRows
from streamhoi.history.known import KnownGroups
from streamhoi.history.lives import Life
from streamhoi.history.reader import History
from streamhoi.history.selection import Selection
from streamhoi.presentation.words import counted, numbered

#: So many of the latest lives are read, besides those that stand.
_MOST_LIVES = 10_000
_ID = re.compile(r"\b[0-9a-f]{12}\b")


class GroupRecord(NamedTuple):
    """All of a group's `occurrences`, and their `events`. `activity` may have only the latest."""

    activity: Activity
    occurrences: int
    events: int
    first: float
    last: float
    #: Where they were counted, as in "its whole life".
    scope: str
    #: False if lives that overlap were too long to be merged, so that a few count twice.
    exact: bool


class Past:
    """Reads the present run of a `history`, and asks the `run` itself what that does not know.

    Args:
        listed: Whether the history has occurrences. Without a loop it has only changes.
        labels: What a spike sorter calls the members.
        carried: The input's rows, for the occurrences that do not come from the history.
    """

    def __init__(
        self,
        run: Run,
        standing: Hypergraph,
        history: History | None,
        *,
        listed: bool,
        ignore: KnownGroups | None,
        labels: Mapping[Symbol, str],
        carried: CarriedRows,
        warnings: Sequence[str],
    ) -> None:
        self.carried, self.warnings = carried, warnings
        self.run, self.labels = run, labels
        self.settings, self.stats, self.standing = run.settings, run.stats, len(standing)
        self._history = history if listed else None
        #: Sentences on what is not known, or was not read.
        self.gaps: list[str] = []
        self._whole = True
        lives = lives_by_edge(self._read(history) if history else (), standing)
        edges = list(lives) if ignore is None else ignore.mark(lives)
        #: Each edge that ever stood, with its lives. In a recording it has none.
        self.lives = dict(zip(edges, lives.values(), strict=True))
        self.graph = Hypergraph(edges)
        ever = (member for own in lives.values() for life in own for member in life.members)
        self.names = MemberNames({*self.graph.nodes, *ever})
        #: Whole groups, in the order of their numbers.
        self.groups = numbered(self.graph) if self.settings.whole_groups else []
        self._numbers = {
            name: number
            for number, group in enumerate(self.groups, 1)
            for name in self.ids_of(group)
        }

    def _read(self, history: History) -> list[Life]:
        run = history.runs()[-1]
        latest = history.lives(run=run.number, limit=_MOST_LIVES)
        lives = [*history.lives(at=run.end or 0, run=run.number), *latest]
        lives = sorted({life.number: life for life in lives}.values(), key=lambda life: life.number)
        if run.kept_from is not None:
            self._whole = False
            self.gaps.append(
                f"The history is complete only from {moment(run.kept_from, self.stats)}. Groups "
                "that went before then are missing, and so are earlier occurrences of the others."
            )
        if unread := history.count(Selection(run=run.number))[0] - len(lives):
            rest = self.command() or "The command's own output"
            self.gaps.append(
                f"This report has the latest {_MOST_LIVES:,} appearances and all that still stand, "
                f"and leaves out {counted(unread, 'earlier one')}. {rest} has them all."
            )
        return lives

    @property
    def end(self) -> float | None:
        """How far the run has come."""
        return max(filter(None, (self.stats.last_time, self.stats.scored_at)), default=None)

    def time(self, seconds: float) -> str:
        """A time, as HTML that is never broken."""
        return f"<time>{moment(seconds, self.stats)}</time>"

    def tested_at(self, edge: Edge) -> float:
        """The end of the window that gave the edge's figures."""
        return edge.time if isinstance(edge, Change) else self.stats.scored_at or 0

    def period_of(self, edge: Edge | None = None) -> str:
        """What the figures of an edge, or else those of the present, are taken from."""
        if not self.settings.span:
            return "the whole recording"
        span = format_duration(self.settings.span)
        window = f"window (half-life {span})" if self.settings.decays else f"{span} window"
        end = self.stats.scored_at or 0 if edge is None else self.tested_at(edge)
        return f"the {window} up to {moment(end, self.stats)}"

    def stands(self, edge: Edge) -> bool:
        """Whether it did at the end."""
        return not self.lives[edge] or self.lives[edge][-1].stands

    def strongest(self, group: Edge) -> Edge:
        """The group as it was in the report that had the most evidence."""
        reports = [group, *(change for life in self.lives[group] for change in life.changes)]
        return min(reports, key=log10_p)

    def ids_of(self, group: Edge) -> list[str]:
        """A group that returns has an id for each life."""
        return list(filter(None, [life.group for life in self.lives[group]] or [group.group]))

    def with_numbers(self, message: str) -> str:
        """The message, with the number of each group that it names by id."""
        numbers = self._numbers
        return _ID.sub(lambda m: f"{numbers[m[0]]} ({m[0]})" if m[0] in numbers else m[0], message)

    def cautions(self, group: Edge) -> Sequence[str]:
        """Its notes; or else the warnings about it, as a note may arise between two changes."""
        ids = self.ids_of(group)
        return group.notes or [each for each in self.warnings if any(id in each for id in ids)]

    def record_of(self, group: Edge, most: int) -> GroupRecord | None:
        """What a group did, with at least its latest `most` occurrences, if that is known."""
        if self._history and (lives := self.lives[group]):
            kept = self._history.activity(*lives, latest=most)
            activity = Activity(group, kept.occurrences, ever=kept.members)
            scope = "its whole life" if self._whole else "what the history has of its life"
        elif self.stands(group):
            lives, activity, scope = [], Activity.of(group, self.run), self.period_of()
        else:
            return None
        if not (found := activity.occurrences):
            return None
        totals = len(found), sum(len(each.members) for each in found)
        first = min([found[0].time, *_known(life.first_occurrence for life in lives)])
        exact = True
        if self._history and lives and len(found) == most:
            totals = sum(life.occurrences for life in lives), sum(map(self._history.events, lives))
            spans = _known(
                t for life in lives for t in (life.first_occurrence, life.last_occurrence)
            )
            exact = all(end < start for end, start in zip(spans[1::2], spans[2::2], strict=False))
        return GroupRecord(activity, *totals, first, found[-1].time, scope, exact)

    def command(self, group: Edge | None = None, *flags: str) -> str | None:
        """The command that reads the history, or one group in it; None if it has no file."""
        if not (self._history and self._history.path):
            return None
        ids = [word for name in (self.ids_of(group) if group else ()) for word in ("--id", name)]
        return shlex.join(["streamhoi", "history", str(self._history.path), *ids, *flags])

    def listing(self, group: Edge | None = None, *flags: str) -> str:
        """What has every edge, or with these flags more about one, as HTML."""
        return _code(self.command(group, *flags)) or "the command's own output"

    def export(self, group: Edge) -> str:
        """What has all of a group's occurrences, as HTML."""
        if not self.settings.span:
            return _code("analyze --occurrences all.csv")
        command = self.command(group, "--occurrences", "all.csv")
        return _code(command) or f"a run with {_code('--history FILE')}"


def log10_p(edge: Edge) -> float:
    """The lower, the more evidence."""
    return math.log10(edge.p_value or 1e-300) if edge.log10_p is None else edge.log10_p


def _known(times: Iterable[float | None]) -> list[float]:
    return [time for time in times if time is not None]


def _code(command: str | None) -> str:
    return f"<code>{text(command, len(command) + 500)}</code>" if command else ""
