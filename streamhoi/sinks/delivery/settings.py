"""The times and sizes by which messages are posted."""

from dataclasses import dataclass

from streamhoi.core.base.errors import InputError


@dataclass(frozen=True, slots=True, kw_only=True)
class Delivery:
    """How patiently messages are posted. Times are in seconds."""

    #: The deadline of a whole post, from its connection to the end of its answer.
    timeout: float = 10.0
    #: The pause after a failure doubles from the first of these to the second.
    first_pause: float = 0.25
    longest_pause: float = 30.0
    #: The most messages in one post.
    batch: int = 100
    #: With more than this undelivered, writing waits.
    backlog: int = 10_000
    #: How long delivery goes on once the run has been told to stop.
    grace: float = 3.0
    #: After this many refusals in a row, the end of a run no longer waits for the receiver.
    tries: int = 5
    #: The least time between two posts, until the run ends.
    interval: float = 0.0

    def __post_init__(self) -> None:
        for name in ("timeout", "first_pause", "longest_pause", "batch", "backlog", "tries"):
            if not getattr(self, name) > 0:
                raise InputError(f"Delivery: {name} must be positive, not {getattr(self, name)}.")
