"""Edges and changes as a table for people, with a row for each group."""

import math
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import filterfalse, groupby

from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, Hypergraph, is_sequence
from streamhoi.history.known import is_ignored, strangers_in
from streamhoi.presentation.escaping import printable
from streamhoi.presentation.lifetimes import ending, lifetime, moment
from streamhoi.presentation.standing import Standing
from streamhoi.presentation.words import (
    avoids,
    census,
    counted,
    members_of,
    names_in,
    numbered,
    order_noun,
    rough_duration,
    shortened,
    some_of,
    suppresses,
)

#: A group with more members than this has its best edges listed below it.
_SMALL_GROUP = 8
_MEMBERS_SHOWN = 12
_BEST_OF_EACH_ORDER = 5
_SYMBOL_WIDTH = 40
#: The characters that the members of a whole group may take.
_GROUP_ROOM = 60
_CONTEXTS_SHOWN = 2
#: The codes by which a terminal is told of each style.
_STYLES = {"bold": 1, "dim": 2, "red": 31, "green": 32, "yellow": 33}
#: In the order in which the kinds come at one scoring time.
_COLORS = {"disappeared": "red", "changed": "yellow", "appeared": "green"}
_FIGURES = f"{'score':>5}  {'observed':>8}  {'expected':>8}  {'p-value':>8}  "


@dataclass(frozen=True, kw_only=True)
class Table:
    """A `Format`. With `every_edge` nothing is left out; `ordered` joins members by arrows.

    With `standing`, which it keeps up to date, each change also names the group that it is part of.
    Long names are cut so that they differ within one scoring, and from those in `recent`, which it
    also keeps up to date. `labels` are what a spike sorter calls the members.
    """

    color: bool = False
    every_edge: bool = False
    ordered: bool = False
    standing: Standing | None = None
    recent: deque[Symbol] | None = None
    labels: Mapping[Symbol, str] = field(default_factory=dict)
    #: The long names and contexts that are shown together.
    _long: tuple[Symbol, ...] = ()

    def __call__(self, edges: Sequence[Edge], *, first: bool) -> str:
        changes = [edge for edge in edges if isinstance(edge, Change)]
        header = f"{_FIGURES}members"
        if edges and edges[0].group:
            header = f"{'group':<{len(edges[0].group)}}  {header}"
        elif edges and edges[0].within:
            header = f"group  {header}"
        if changes:
            header = f"{'time':>{len(_when(changes[0]))}}  {'change':<11}  {header}"
            rows = list(self._change_rows(changes))
        elif edges and edges[0].within:
            rows = list(self._showing(edges)._group_rows(Hypergraph(edges), ""))
        else:
            rows = list(self._showing(edges)._rows(Hypergraph(edges)))
        if first and rows:
            rows.insert(0, self._style(header, "bold"))
        return "".join(row + "\n" for row in rows)

    def _showing(self, edges: Iterable[Edge]) -> "Table":
        """The table that tells apart all that these edges name."""
        return self._naming(
            text
            for edge in edges
            for text in (edge.key, *names_in(edge), *(edge.contexts or ())[:_CONTEXTS_SHOWN])
            if text is not None
        )

    def _naming(self, texts: Iterable[Symbol]) -> "Table":
        long = [text for text in texts if len(printable(str(text))) > _SYMBOL_WIDTH]
        if self.every_edge or not long:
            return self
        table = replace(self, _long=(*self._long, *long, *(self.recent or ())))
        if self.recent is not None:
            self.recent.extend(dict.fromkeys(long))
        return table

    @cached_property
    def _cut_names(self) -> dict[Symbol, str]:
        return shortened(self._long, _SYMBOL_WIDTH)

    @cached_property
    def _cut_contexts(self) -> dict[Symbol, str]:
        return shortened(self._long, _GROUP_ROOM)

    def _change_rows(self, changes: Sequence[Change]) -> Iterator[str]:
        for _, together in groupby(changes, lambda change: change.time):
            at_once = list(together)
            table = self._showing(at_once)
            for kind, color in _COLORS.items():
                lead = f"{_when(at_once[0])}  {self._style(f'{kind:<11}', color)}"
                graph = Hypergraph(each for each in at_once if each.type == kind)
                if at_once[0].within:
                    yield from table._group_rows(graph, f"{lead}  ")
                    continue
                if self.standing and kind == "appeared":
                    self.standing.add(graph)
                yield from (f"{lead}  {row}" for row in table._rows(graph))
                if self.standing and kind == "disappeared":
                    self.standing.remove(graph)

    def _group_rows(self, graph: Hypergraph, lead: str) -> Iterator[str]:
        """A row for each whole group, and below it its times, what it shared and any notes."""
        indent = len(_unstyled(lead))
        for number, edge in enumerate(numbered(graph), 1):
            name = f"{edge.group or number:>5}  "
            row = f"{name}{_figures(edge)}  {self._key(edge)}{self._group(edge)}"
            if is_ignored(edge):
                yield lead + self._style(f"{_unstyled(row)}  ignored", "dim")
                continue
            yield lead + row
            margin = " " * (indent + len(name))
            yield from (margin + self._style(each, "dim") for each in self._details(edge))

    def _group(self, edge: Edge) -> str:
        members = members_of(edge, self._name, self._room)
        if isinstance(edge, Change) and (edge.joined or edge.left):
            moves = ((edge.joined, "joined"), (edge.left, "left"))
            news = "; ".join(f"{self._some(who)} {verb}" for who, verb in moves if who)
            return f"{news}  (now {edge.order:,}: {members})"
        return f"{self._style(members, 'bold')}  ({', '.join(_facts(edge))})"

    def _details(self, edge: Edge) -> Iterator[str]:
        kind = edge.type if isinstance(edge, Change) else "appeared"
        if isinstance(edge, Change) and (life := "; ".join(_life(edge))):
            yield life
        if kind == "disappeared":
            return
        if strangers := strangers_in(edge):
            yield f"new to a known group: {self._some(strangers)}"
        # Of a pair that acts in sequence, the arrow has said who leads.
        if (leaders := edge.leaders) and not (edge.order == 2 and is_sequence(edge)):
            acts = "acts" if len(leaders) == 1 else "act"
            yield f"led by {self._some(leaders)}, which mostly {acts} without the others"
        if edge.contexts and kind == "appeared":
            texts = (self._cut_contexts.get(each) or printable(str(each)) for each in edge.contexts)
            quoted = [f"“{text}”" for text in texts]
            shown = quoted if self.every_edge else quoted[:_CONTEXTS_SHOWN]
            yield f"shared: {', '.join(shown)}{', …' * (len(shown) < len(quoted))}"
        if labelled := "; ".join(self._by_label(edge)):
            yield f"labelled {labelled}"
        yield from (f"note: {printable(note)}" for note in edge.notes)

    def _by_label(self, edge: Edge) -> Iterator[str]:
        for label in sorted({self.labels[each] for each in edge.members if each in self.labels}):
            members = [each for each in edge.members if self.labels.get(each) == label]
            yield f"{printable(label)}: {self._some(members)}"

    @property
    def _room(self) -> float:
        return math.inf if self.every_edge else _GROUP_ROOM

    def _some(self, symbols: Sequence[Symbol]) -> str:
        return some_of([self._name(each) for each in symbols], self._room)

    def _key(self, edge: Edge) -> str:
        return "" if edge.key is None else f"[{self._name(edge.key)}] "

    def _rows(self, graph: Hypergraph) -> Iterator[str]:
        """A row for each set of connected tuples, with the figures of the best."""
        ignored = Hypergraph(filter(is_ignored, graph))
        for part in ignored.components():
            names = f"{self._key(part.edges[0])}{self._names(part.nodes)}"
            yield self._style(f"{_figures(part.edges[0])}  {names}  ignored", "dim")
        for part in Hypergraph(filterfalse(is_ignored, graph)).components():
            best = part.edges[0]
            yield f"{_figures(best)}  {self._key(best)}{self._summary(part)}"
            if len(part) > 1 and (self.every_edge or len(part.nodes) > _SMALL_GROUP):
                yield from self._listing(part)

    def _summary(self, part: Hypergraph) -> str:
        best, nodes, edges = part.edges[0], part.nodes, census(part)
        group, size = self.standing.around(best) if self.standing else ([], 0)
        if size > len(part):
            own = self._members(best) if len(part) == 1 else f"{self._names(nodes)}  ({edges})"
            others = f": {self._naming(group)._names(group)}" if len(group) > len(nodes) else ""
            return f"{own}  {self._style(f'in a group of {len(group):,}{others}', 'dim')}"
        if len(part) == 1:
            return self._members(best)
        return f"{self._style(self._names(nodes), 'bold')}  (group of {len(nodes):,}: {edges})"

    def _names(self, nodes: Sequence[Symbol]) -> str:
        shown = nodes if self.every_edge else nodes[:_MEMBERS_SHOWN]
        return ", ".join(map(self._name, shown)) + (", …" if len(shown) < len(nodes) else "")

    def _listing(self, group: Hypergraph) -> Iterator[str]:
        for order in sorted({edge.order for edge in group}):
            edges = [edge for edge in group if edge.order == order]
            shown = edges if self.every_edge else edges[:_BEST_OF_EACH_ORDER]
            for edge in shown:
                yield f"{_figures(edge)}    {self._members(edge)}"
            if rest := len(edges) - len(shown):
                blank, more = " " * len(_FIGURES), counted(rest, f"more {order_noun(order)}")
                yield self._style(f"{blank}  and {more} (--all lists them)", "dim")

    def _members(self, edge: Edge) -> str:
        return (" → " if self.ordered else ", ").join(map(self._name, edge.members))

    def _name(self, symbol: Symbol) -> str:
        return self._cut_names.get(symbol) or printable(str(symbol))

    def _style(self, text: str, style: str) -> str:
        return f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if self.color else text


def _facts(edge: Edge) -> Iterator[str]:
    if avoids(edge):
        yield "the first suppresses the second" if suppresses(edge) else "they avoid each other"
    else:
        yield f"{'sequence' if is_sequence(edge) else 'group'} of {edge.order:,}"
        if edge.together and edge.together < edge.order:
            yield f"{edge.together:,} at a time"
    yield f"within {rough_duration(edge.within or 0)}"
    if edge.higher_order:
        yield "higher order"
    if edge.inside:
        yield f"inside {edge.inside}"


def _life(change: Change) -> Iterator[str]:
    if change.type == "appeared" and change.began is not None:
        yield f"began at {moment(change.began, change)}"
    if change.previous:
        yield f"was the group {change.previous} before"
    if change.reason:
        yield ending(change)
    if change.type == "disappeared" and (span := lifetime(change)):
        yield f"{'lasted' if avoids(change) else 'acted'} {span}"


def _unstyled(text: str) -> str:
    return re.sub(r"\x1b\[\d+m", "", text)


def _when(change: Change) -> str:
    if change.datetime is None:
        return f"{moment(change.time, change):>10}"
    precision = "milliseconds" if change.datetime.microsecond else "seconds"
    return f"{change.datetime.replace(tzinfo=None).isoformat(' ', precision):<23}"


def _figures(edge: Edge) -> str:
    observed = f"{edge.observed:.1f}".removesuffix(".0")
    expected = f"{edge.expected:.1f}" if edge.expected >= 1 else f"{edge.expected:.2g}"
    p_value = "< 1e-300" if edge.within and not edge.p_value else f"{edge.p_value:8.1e}"
    return f"{edge.score:5.3f}  {observed:>8}  {expected:>8}  {p_value}"
