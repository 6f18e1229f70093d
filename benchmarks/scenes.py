"""The scenes of ../shared/scenes.py, seeded and resized, and judged by that file's own rule."""

import importlib.util
import inspect
import math
from collections.abc import Callable, Collection, Iterable
from functools import cache
from types import ModuleType, SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.cases import Feed
from benchmarks.harness import RECORDINGS
from streamhoi import Detector
from streamhoi.core.base.durations import SECOND, parse_duration

#: The parameters that say how large each scene is.
SIZES = {
    "stimulus": ["responders"],
    "auction": ["accounts", "orders"],
    "timers": ["period"],
    "viral": ["accounts"],
    "hashtags": ["strangers", "tags"],
    "inside": ["outer", "inner"],
    "tetrode": ["cells"],
    "leader": ["followers"],
    "raid": ["size"],
    "camouflage": ["posts"],
    "slow": ["lasts"],
    "opening": ["snapshot"],
    "makers": ["clients", "dealers"],
}
WITH_CONTEXTS = "viral", "hashtags", "raid", "camouflage"
#: In `makers`, the sources below this are dealers.
_FIRST_CLIENT = 100


@cache
def shared() -> ModuleType:
    """The file, as a module. It is read on first use, since a checkout may lack it."""
    spec = importlib.util.spec_from_file_location("scenes", RECORDINGS.parent / "scenes.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def draw(name: str, factor: float, seed: int) -> Any:
    """A scene with its sizes multiplied by `factor`. Counts are rounded up, to two at least."""
    make = getattr(shared(), name)
    sizes = {}
    for size in SIZES[name]:
        usual = inspect.signature(make).parameters[size].default
        is_count = isinstance(usual, int)
        sizes[size] = max(2, math.ceil(usual * factor)) if is_count else usual * factor
    return make(np.random.default_rng(seed), **sizes)


def verdict(name: str, factor: float, seed: int) -> tuple[int, int]:
    """How many true groups the detector misses, and how many of those it reports are false."""
    return shared().verdict(draw(name, factor, seed))


def peer_verdict(
    peer: Callable[[Feed, float], Iterable[Collection[int]]], name: str, seed: int
) -> tuple[int, int]:
    """The same, for a peer that reads the scene whole."""
    scene = draw(name, 1, seed)
    groups = peer(_feed(scene), parse_duration(scene.options["within"], "within") / SECOND)
    changes = [SimpleNamespace(group=n, members=m, type="appeared") for n, m in enumerate(groups)]
    # The rule makes its own detector, so the peer's groups reach it through a stand-in.
    stand_in = SimpleNamespace(update_many=lambda *columns: changes, flush=list)
    with mock.patch("streamhoi.Detector", return_value=stand_in):
        return shared().verdict(scene)


def most_clients(factor: float, seed: int) -> int:
    """The most clients in any group that is reported on `makers`."""
    scene = draw("makers", factor, seed)
    changes = _feed(scene).watch(Detector(**scene.options))
    return max((sum(m >= _FIRST_CLIENT for m in change.members) for change in changes), default=0)


def _feed(scene: Any) -> Feed:
    return Feed(scene.times, scene.symbols, scene.contexts)
