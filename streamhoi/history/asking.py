"""Putting a question about a group to the detector or the recording that found it."""

from collections.abc import Mapping
from typing import Any

from streamhoi.core.results.hypergraph import Edge
from streamhoi.core.results.occurrences import Occurrence
from streamhoi.core.results.structure import Structure


def occurrences_of(group: Edge, run: Any) -> list[Occurrence]:
    """When the group acted. Two that avoid each other never do: they coincide only by chance."""
    if group.sign == -1:
        return []
    asked, arguments = _call(group, run)
    found: list[Occurrence] = asked.occurrences(*arguments)
    return found


def structure_of(group: Edge, run: Any) -> Structure:
    """The links and the tuples among the group's members. For a large group it may take seconds."""
    asked, arguments = _call(group, run)
    found: Structure = asked.structure(*arguments)
    return found


def _call(group: Edge, run: Any) -> tuple[Any, tuple[object, ...]]:
    """Whom to ask, with keys or without, and the arguments that name the group."""
    if isinstance(getattr(run, "by_key", None), Mapping):
        run = run.by_key[group.key]
    return run, (group.members, group.key) if hasattr(run, "keys") else (group.members,)
