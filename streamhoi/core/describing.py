"""A detector in one line, for a notebook or a log."""

from typing import Any

from streamhoi.core.base.settings import Settings
from streamhoi.core.events.intake import Stats

#: The options that are shown even if they are at their defaults.
_ALWAYS = ("dt", "within", "window", "half_life")


def described_options(settings: Settings) -> list[str]:
    """The time scale, the window and each option that is not at its default, as `name=value`."""
    ours = settings.to_dict()
    essentials = {name: ours[name] for name in _ALWAYS if name in ours}
    usual = _flat(Settings.from_dict(essentials | {"scoring": {}, "limits": {}}).to_dict())
    return [
        f"{name}={value!r}"
        for name, value in _flat(ours).items()
        if value is not None and (name in _ALWAYS or value != usual.get(name))
    ]


def described_state(stats: Stats, groups: int) -> list[str]:
    """What has been read, what was left out, and what stands."""
    counts = {"event": stats.read, "symbol": stats.symbols, "group": groups}
    read, *rest = described_counts(counts)
    left_out = {"late": stats.late, "wild": stats.wild}
    return [read, *(f"{count:,} {name}" for name, count in left_out.items() if count), *rest]


def described_counts(counts: dict[str, int]) -> list[str]:
    """Each count with its noun, as in "1 event" and "2,000 events"."""
    return [f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items()]


def _flat(options: dict[str, Any]) -> dict[str, Any]:
    rest = {name: _plain(value) for name, value in options.items() if not isinstance(value, dict)}
    limits = {f"limits.{name}": value for name, value in options["limits"].items()}
    return {**rest, **options["scoring"], **limits}


def _plain(value: Any) -> Any:
    """One value in place of a list of equal ones."""
    return value[0] if isinstance(value, list) and len(set(value)) == 1 else value
