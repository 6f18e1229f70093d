"""A run's warnings, kept for a page."""

_FIRST, _LAST = 10, 10


class KeptWarnings:
    """Keeps each warning once: the first few, which concern the settings, and the latest few."""

    def __init__(self) -> None:
        #: Replaced whole, so that another thread may read it.
        self.messages: tuple[str, ...] = ()

    def add(self, message: str) -> None:
        """Hear a warning."""
        if message not in self.messages:
            heard = (*self.messages, message)
            self.messages = heard[:_FIRST] + heard[_FIRST:][-_LAST:]
