"""What is said at the end of the input of templates that could not be matched."""

from collections.abc import Sequence

from streamhoi.core.base.durations import format_duration
from streamhoi.core.matching.bank import FilterBank

_MOST_NAMED = 20


def of_absent_members(bank: FilterBank) -> str | None:
    """Name the members that never came."""
    absent = [
        f"{member!r:.80}" + ("" if key is None else f" (key {key!r:.80})")
        for (key, _), each in bank.filters.items()
        for member in each.absent
    ]
    if not absent:
        return None
    return (
        f"These members of the templates never came: {_listed(list(dict.fromkeys(absent)))}. "
        "Their groups are matched without them, and so less often. Check that this input names "
        "its sources as the one that the templates came from did."
    )


def of_weak_templates(bank: FilterBank) -> str | None:
    """Name the templates that chance fills too often."""
    weak = [f"{group!r:.80}" for (_, group), each in bank.filters.items() if each.is_weak]
    if not weak:
        return None
    return (
        f"Chance brings all members of these templates together more often than once in "
        f"{format_duration(bank.false_every)}, so most of their occurrences cannot be told from "
        f"it: {_listed(weak)}. Shorten false_every (--false-every) to get more, at that price."
    )


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return ", ".join(names[:_MOST_NAMED]) + more
