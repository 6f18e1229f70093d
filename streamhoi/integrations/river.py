"""The detector as a step of a river pipeline."""

from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Any, Unpack

from river import base

from streamhoi.core.base.durations import Duration, Time
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import DetectorOptions, Rolling, WindowLike
from streamhoi.core.detector import Detector
from streamhoi.core.results.changes import Change

__all__ = ["HypergraphFeatures"]

#: With no `every`, `within` looks so often that measuring its groups each time would be slow.
_MEASUREMENTS_A_WINDOW = 30


class HypergraphFeatures(base.Transformer):
    """Turns events into features of the hypergraph that stands.

    The features are always the same ones, and all are numbers:

    - `edges`, and with `dt` also `edges_2`, `edges_3`... for each order;
    - `nodes`, `groups`, and `largest_group`, the number of its members;
    - `max_score` and `mean_score`;
    - `appeared`, `disappeared`, and without `dt` also `changed`: the changes when the features
      were last worked out;
    - `symbol_degree` and `symbol_group`: the edges that hold the event's own symbol, and the
      size of its largest group.

    Args:
        dt, window, options: Those of `Detector`, such as `within` and `max_lag`.
        time, symbol, context: The names of an event's fields.

    Attributes:
        detector: The `Detector` inside, for `hypergraph()`, `explain()` and `stats`.

    >>> from streamhoi import Group, Rolling, Sources, simulate
    >>> features = HypergraphFeatures(within="3ms", window=Rolling("30s"))
    >>> for time, symbol in simulate(60, [Sources(30, rate=5)], [Group((3, 7), rate=2)]):
    ...     features.learn_one({"time": time, "symbol": symbol})
    >>> [features.transform_one({"symbol": symbol})["symbol_degree"] for symbol in (3, 4)]
    [1, 0]
    """

    def __init__(
        self,
        dt: Duration | None = None,
        window: WindowLike | None = None,
        *,
        time: Hashable = "time",
        symbol: Hashable = "symbol",
        context: Hashable | None = None,
        **options: Unpack[DetectorOptions],
    ) -> None:
        # river clones an estimator from the attributes that are named as its parameters.
        self.dt, self.window, self.options = dt, window, options
        self.time, self.symbol, self.context = time, symbol, context
        self.detector = Detector(dt, window, **options)
        self._describe([])

    def learn_one(self, x: dict[Hashable, Any], t: Time | None = None) -> None:
        """Take one event. Its time is `t` if that is given, or else a field of `x`."""
        changes = self.detector.update(
            self._field(x, "time") if t is None else t,
            self._field(x, "symbol"),
            None if self.context is None else self._field(x, "context"),
        )
        if changes or self._period(self.detector.scored_at) != self._period(self._described_at):
            self._describe(changes)

    def transform_one(self, x: dict[Hashable, Any]) -> dict[Hashable, Any]:
        """The features as of the latest scoring time. It learns nothing from `x`."""
        symbol = x.get(self.symbol)
        return self._features | {
            "symbol_degree": self._degrees.get(symbol, 0),
            "symbol_group": self._group_sizes.get(symbol, 0),
        }

    def _field(self, x: dict[Hashable, Any], role: str) -> Any:
        name = getattr(self, role)
        if x.get(name) is None:
            raise InputError(
                f"learn_one: the event has no {name!r}; its fields are {list(x)!r:.200}. "
                f"Give every event a {role}, or name its field with {role}=."
            )
        return x[name]

    def _period(self, time: int | None) -> int | None:
        if time is None or self.options.get("every") is not None:
            return time
        return time // max(1, self.detector.settings.span // _MEASUREMENTS_A_WINDOW)

    def _describe(self, changes: list[Change]) -> None:
        """Work the features out at a change and once in each period, not for each event."""
        graph = self.detector.hypergraph()
        groups = graph.groups()
        scores = [edge.score for edge in graph]
        orders = Counter(edge.order for edge in graph)
        settings = self.detector.settings
        turns = Counter(change.type for change in changes)
        self._described_at = self.detector.scored_at
        self._degrees: dict[Any, int] = Counter(node for edge in graph for node in edge.members)
        self._group_sizes: dict[Any, int] = {
            node: len(group) for group in reversed(groups) for node in group
        }
        self._features: dict[Hashable, Any] = {
            "edges": len(graph),
            **{f"edges_{order}": orders[order] for order in settings.orders if settings.dt},
            "nodes": len(self._degrees),
            "groups": len(groups),
            "largest_group": max(map(len, groups), default=0),
            "max_score": max(scores, default=0.0),
            "mean_score": sum(scores) / len(scores) if scores else 0.0,
            "appeared": turns["appeared"],
            "disappeared": turns["disappeared"],
            **({"changed": turns["changed"]} if settings.whole_groups else {}),
        }

    @classmethod
    def _unit_test_params(cls) -> Iterator[dict[str, Any]]:
        yield {"dt": "3ms", "window": Rolling("30s")}
        yield {"within": "3ms", "window": Rolling("30s")}

    def _unit_test_skips(self) -> set[str]:
        """river feeds these checks polls or constants, which have no time or symbol."""
        return {
            "check_bounded_memory_growth",
            "check_clone_is_independent",
            "check_disappearing_features",
            "check_emerging_features",
            "check_learn_one",
            "check_learn_one_constant",
            "check_no_state_aliasing_with_input",
            "check_pickling",
            "check_predict_one_pure",
            "check_radically_disappearing_features",
            "check_shuffle_features_no_impact",
            "check_transform_one",
        }
