"""Why a tuple is a hyperedge, or is not."""

from dataclasses import asdict, dataclass
from typing import Any

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.settings import Settings
from streamhoi.core.results.hypergraph import Edge


@dataclass(frozen=True, slots=True, kw_only=True)
class Evidence:
    """A tuple's figures at the latest scoring time, and the marks that they had to meet.

    `score` must reach `threshold`, and `p_value` must not exceed `p_limit`, which is None with
    the paper's method. `last_seen` is the time of the latest occurrence, in seconds; a decaying
    window does not know it.

    Attributes:
        stands: Whether the members are an edge now.
        reason: Why or why not, in a sentence.
        observed, expected: The count, and what chance would give.
    """

    members: tuple[Symbol, ...]
    stands: bool
    reason: str
    observed: float
    expected: float
    score: float
    threshold: float
    p_value: float
    p_limit: float | None
    last_seen: float | None

    @classmethod
    def of(
        cls, edge: Edge, stands: bool, p_limit: float, last_seen: float | None, settings: Settings
    ) -> "Evidence":
        """The evidence on a tuple that has the figures of `edge`."""
        threshold = settings.threshold(edge.order, standing=stands)
        tested = settings.method == "adaptive"
        counts = f"seen {edge.observed:.6g} times against {edge.expected:.3g} expected"
        score = f"its score, {edge.score:.3f},"
        p_value = f"its p-value, {edge.p_value:.2g},"
        if stands:
            reason = f"It stands: {counts}, {score} reaches {threshold:g}"
            reason += f", and {p_value} is within the limit of {p_limit:.2g}." if tested else "."
        elif not edge.observed:
            reason = "It does not occur in the window."
        elif len(set(edge.members)) < edge.order and not settings.repeats:
            reason = "It repeats a symbol, and such tuples are reported only with repeats=True."
        elif edge.score < threshold or not edge.score:
            reason = f"It does not stand: {counts}, {score} is below {threshold:g}."
        elif edge.p_value > p_limit:
            reason = f"It does not stand: {counts}, {p_value} is above the limit of {p_limit:.2g}."
        else:
            reason = f"It does not stand yet: {counts}, it can appear when it next occurs."
        return cls(
            members=edge.members,
            stands=stands,
            reason=reason,
            observed=edge.observed,
            expected=edge.expected,
            score=edge.score,
            threshold=threshold,
            p_value=edge.p_value,
            p_limit=p_limit if tested else None,
            last_seen=last_seen,
        )

    def __str__(self) -> str:
        return self.reason

    def to_dict(self) -> dict[str, Any]:
        """The evidence as JSON."""
        return asdict(self) | {"members": list(self.members)}
