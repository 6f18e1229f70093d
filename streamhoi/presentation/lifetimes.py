"""When a group began and ended, and why, in words. Changes of `dt` have none of that."""

from streamhoi.core.base.durations import to_datetime
from streamhoi.core.results.changes import Change


def moment(seconds: float, change: Change) -> str:
    """A time on the clock of `change`: a date if the input had dates."""
    return on_clock(seconds, dated=change.datetime is not None)


def on_clock(seconds: float, *, dated: bool) -> str:
    """A time as a date, or in seconds."""
    if not dated:
        return f"{seconds:.3f}".rstrip("0").rstrip(".") + "s"
    return f"{to_datetime(round(seconds * 1e6) * 1000):%Y-%m-%d %H:%M:%S} UTC"


def ending(change: Change) -> str:
    """What became of a group that disappeared. It follows a subject, as in "It faded"."""
    if change.reason == "reset":
        return "ended with a reset of the clock"
    return f"merged into the group {change.into}" if change.into else change.reason or "ceased"


def lifetime(change: Change) -> str:
    """As in "from 12s until 40s", or as much of that as is known."""
    ends = {"from": change.began, "until": change.ended}
    return " ".join(f"{word} {moment(at, change)}" for word, at in ends.items() if at is not None)


def life_fields(change: Change) -> dict[str, str]:
    """Those fields about its group's life that a change has filled, as text."""
    times = {"began": change.began, "ended": change.ended}
    words = {"reason": change.reason, "into": change.into, "previous": change.previous}
    return {
        **{name: moment(at, change) for name, at in times.items() if at is not None},
        **{name: word for name, word in words.items() if word},
    }
