"""What is said, at the end of the input, of templates that could not be matched."""

from collections.abc import Sequence

from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.counts import TemplateCount

_MOST_NAMED = 20
_WARNINGS = {
    "absent": "These members of the templates never came: {}. Their groups are matched without "
    "them, and so less often. Check that this input names its sources as the templates do.",
    "weak": "Chance brings all members of these groups together more often than false_every "
    "allows, so most of their occurrences are not reported: {}. Shorten false_every "
    "(--false-every), if more false ones can be borne.",
}


def warnings_on(counts: Sequence[TemplateCount]) -> dict[str, str]:
    """The warnings that are called for, by topic."""
    named = {
        "absent": [(member, count.key) for count in counts for member in count.absent],
        "weak": [(count.group, count.key) for count in counts if count.weak],
    }
    return {
        topic: _WARNINGS[topic].format(_listed(named[topic])) for topic in named if named[topic]
    }


def _listed(named: list[tuple[Symbol, Symbol | None]]) -> str:
    names = [
        f"{name!r:.80}" + ("" if key is None else f" (key {key!r:.80})")
        for name, key in dict.fromkeys(named)
    ]
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return ", ".join(names[:_MOST_NAMED]) + more
