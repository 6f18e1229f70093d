"""Judging links, tuples, leaders and lags against a case's truth. Each trial takes a seed last."""

import math
from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

from benchmarks.avoidance import AVOIDING, INNOCENT
from benchmarks.cases import appearances
from benchmarks.circuits import circuit
from benchmarks.link_peers import smoothed_correlogram
from benchmarks.networks import NETWORKS
from benchmarks.planted_lags import LAGS, planted_lags
from benchmarks.reposts import REPOSTS
from benchmarks.structure_cases import Case, Tie, tie_of
from streamhoi import Edge


class Inside(NamedTuple):
    """The verdict on one structure. `found` counts the true links."""

    right: bool
    found: int
    false_links: int
    false_tuples: int


def judge_structure(case: Case, ties: Iterable[Tie], tuples: Iterable[Collection[int]]) -> Inside:
    """Pairs that act at once are right if they have no tuple; a tuple, if it is found whole; and
    any other circuit, if it has exactly its links. Links inside a true tuple are not false.
    """
    ties, tuples = {_as_planted(case, tie) for tie in ties}, set(map(frozenset, tuples))
    false_links = [
        tie for tie in ties - case.links if not any({*tie[:2]} <= true for true in case.tuples)
    ]
    false_tuples = [each for each in tuples if not any(each <= true for true in case.tuples)]
    at_once = case.tuples or any(not link.ordered for link in case.links)
    right = tuples == case.tuples if at_once else ties == case.links
    return Inside(right, len(ties & case.links), len(false_links), len(false_tuples))


def _as_planted(case: Case, tie: Tie) -> Tie:
    """A pair that was planted in no order is found whatever its lag, which is judged elsewhere."""
    unordered = Tie(*sorted(tie[:2]), tie.sign, ordered=False)
    return unordered if unordered in case.links else tie


def circuit_trial(kind: str, variant: str, seed: int) -> Counter:
    case = circuit(kind, variant, seed)
    recording = case.recording()
    inside = recording.structure(case.members)
    verdict = judge_structure(case, map(tie_of, inside.links), (t.members for t in inside.tuples))
    marks = [e.higher_order for e in recording.hypergraph() if len({*e.members} & {*range(10)}) > 2]
    return Counter(
        verdict._asdict(),
        links=len(case.links),
        any_false=bool(verdict.false_links or verdict.false_tuples),
        has_edge=bool(marks),
        agrees=bool(marks) and None not in marks and any(marks) == bool(case.tuples),
    )


def confusion(case: Case, ties: Iterable[Tie], sign: int) -> Counter:
    """The ordered pairs, by truth and by answer. A link whose order is not known is false."""
    true, given = ({tie for tie in each if tie.sign == sign} for each in (case.links, ties))
    size = len(case.members)
    return Counter(
        found=len(true & given),
        missed=len(true - given),
        false=len(given - true),
        tied=sum(not tie.ordered for tie in given),
        absent=size * (size - 1) - len(true | given),
    )


def precision_recall_matthews(counts: Counter) -> tuple[float, float, float]:
    found, missed, false, absent = (counts[n] for n in ("found", "missed", "false", "absent"))
    margins = (found + false) * (found + missed) * (absent + false) * (absent + missed)
    matthews = (found * absent - false * missed) / math.sqrt(margins or 1)
    return found / (found + false or math.nan), found / (found + missed or math.nan), matthews


def network_trial(name: str, ours: bool, seed: int) -> tuple[Counter, Counter]:
    """The confusion of the excitatory links, and that of the inhibitory ones."""
    case = NETWORKS[name](seed)
    ties = set(map(tie_of, case.structure().links)) if ours else smoothed_correlogram(case)
    return confusion(case, ties, 1), confusion(case, ties, -1)


def leaders_trial(name: str, streamed: bool, seed: int) -> Counter:
    """In a stream, every change counts. A name that is not the true leader's is wrong."""
    case = REPOSTS[name](seed)
    window = 300 if case.feed.contexts is None else "7d"
    edges = case.changes(window) if streamed else case.recording().hypergraph()
    edges = [edge for edge in edges if len({*edge.members} & {*case.members}) > 1]
    named = {leader for edge in edges for leader in edge.leaders or ()}
    return Counter(
        reported=bool(edges),
        named=bool(named & {*case.leaders}),
        wrong=bool(named - {*case.leaders}),
    )


class Estimate(NamedTuple):
    """A lag, its stated error, and the truth."""

    lag: float
    error: float
    truth: float


def lags_trial(name: str, of_edges: bool, seed: int) -> list[Estimate]:
    """The lags of the links or the edges that lie within a planted group."""
    case = LAGS[name](seed)
    recording, estimates = case.recording(), []
    if of_edges:
        stated = [each for edge in recording.hypergraph() for each in _after_first(edge)]
    else:
        links = [link for group in case.feed.lags for link in recording.structure([*group]).links]
        stated = [(*link.members, link.lag, link.lag_error) for link in links if link.sign > 0]
    for first, second, lag, error in stated:
        for truth in case.feed.lags:
            if first in truth and second in truth:
                estimates.append(Estimate(lag, error, truth[second] - truth[first]))
    return estimates


def _after_first(edge: Edge) -> list[tuple[int, int, float, float]]:
    if not edge.lags:
        return []
    later = zip(edge.members[1:], edge.lags[1:], edge.lag_errors[1:], strict=True)
    return [(edge.members[0], *each) for each in later]


def scales_trial(jitter: str, scales: Iterable[str], seed: int) -> list[list[Estimate]]:
    """For each planted pair, its lag at each of the scales that found it."""
    case = planted_lags(seed, jitter=jitter)
    recordings = [case.recording(within=within) for within in scales]
    return [
        [
            Estimate(link.lag, link.lag_error, truth[link.members[1]] - truth[link.members[0]])
            for recording in recordings
            for link in recording.structure([*truth]).links[:1]
        ]
        for truth in case.feed.lags
    ]


def under_trial(name: str, streamed: bool, seed: int) -> Counter:
    """A pair that suppresses is found only if its leader is first. Other pairs are false."""
    case, window = (AVOIDING | INNOCENT)[name](seed)
    edges = case.changes(window) if streamed else case.recording().hypergraph()
    ties = {Tie(*e.members[:2], e.sign, bool(e.lags and e.lags[1] > 0)) for e in edges}
    pairs = [{*link[:2]} for link in case.links]
    return Counter(
        found=len({_as_planted(case, tie) for tie in ties} & case.links),
        links=len(case.links),
        false=sum({*e.members} not in pairs for e in (appearances(edges) if streamed else edges)),
    )
