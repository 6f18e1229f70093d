"""How the groups that were reported compare with those that were planted."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import astuple, dataclass, field
from itertools import pairwise
from time import process_time
from typing import TypeVar

from benchmarks.cases import Feed
from streamhoi import Change, Edge

Found = TypeVar("Found")

#: A planted group is found if a reported one has this Jaccard index with it.
LIKENESS = 0.75


@dataclass(frozen=True)
class Verdict:
    """The counts of one run. They add up over several: `sum(verdicts, Verdict())`.

    Attributes:
        found: The planted groups that a reported one is like.
        false: The reported groups that have fewer than two members of any planted one.
        twice: The planted groups that are the nearest of more than one reported group.
        members: The members of all reported groups.
        strays: Those of them who are not in the planted group nearest to theirs.
        clean: The runs with no false group.
        seconds: The CPU time that the tool took, where it was timed.
    """

    planted: int = 0
    found: int = 0
    false: int = 0
    twice: int = 0
    members: int = 0
    strays: int = 0
    runs: int = 0
    clean: int = 0
    seconds: float = field(default=0.0, compare=False)

    def __add__(self, other: "Verdict") -> "Verdict":
        return Verdict(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    def __str__(self) -> str:
        return f"{self.found} of {self.planted} ({self.false})"

    @property
    def share_found(self) -> float:
        return self.found / max(self.planted, 1)

    @property
    def share_not_planted(self) -> float:
        return self.strays / max(self.members, 1)


def timed(tool: Callable[..., Found], *arguments: object) -> tuple[Found, Verdict]:
    """What a tool returns, and a verdict that holds only its time, to be added to the counts."""
    began = process_time()
    found = tool(*arguments)
    return found, Verdict(seconds=process_time() - began)


def alike(one: Collection[int], other: Collection[int]) -> bool:
    return len({*one} & {*other}) >= LIKENESS * len({*one, *other})


def judge(
    feed: Feed, groups: Iterable[Iterable[int]], gone: Iterable[Iterable[int]] = ()
) -> Verdict:
    """The verdict on `groups`. Those that came and are `gone` find nothing, but can be wrong."""
    standing = [frozenset(group) for group in groups]
    reported = standing + [frozenset(group) for group in gone]

    def nearest(group: frozenset[int]) -> frozenset[int]:
        return max(feed.planted, key=lambda planted: len(planted & group), default=frozenset())

    false = sum(len(group & nearest(group)) < 2 for group in reported)
    claims = Counter(nearest(group) for group in standing if len(group & nearest(group)) >= 2)
    return Verdict(
        planted=len(feed.planted),
        found=sum(any(alike(planted, group) for group in standing) for planted in feed.planted),
        false=false,
        twice=sum(count > 1 for count in claims.values()),
        members=sum(map(len, reported)),
        strays=sum(len(group - nearest(group)) for group in reported),
        runs=1,
        clean=int(not false),
    )


def judge_stream(feed: Feed, standing: Iterable[Edge], changes: Iterable[Change]) -> Verdict:
    """The verdict on what stands at the end of a stream, and on all that disappeared before."""
    gone = [change.members for change in changes if change.type == "disappeared"]
    return judge(feed, [edge.members for edge in standing], gone)


def in_order(feed: Feed, edges: Collection[Edge], tolerance: float) -> int:
    """The planted sequences that are found in their order, with lags right to `tolerance` s."""

    def right(edge: Edge, lags: Mapping[int, float]) -> bool:
        if edge.lags is None or not alike(edge.members, lags):
            return False
        pairs = [
            (lags[m], lag) for m, lag in zip(edge.members, edge.lags, strict=True) if m in lags
        ]
        errors = [reported - planted for planted, reported in pairs]
        ordered = all(before <= after for (before, _), (after, _) in pairwise(pairs))
        return ordered and all(abs(error - errors[0]) <= tolerance for error in errors)

    return sum(any(right(edge, lags) for edge in edges) for lags in feed.lags)
