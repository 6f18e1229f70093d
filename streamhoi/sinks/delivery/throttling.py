"""Warnings about a trouble that lasts."""

import logging
import time

_log = logging.getLogger(__name__)
_WARN_EVERY = 60.0


class ThrottledWarnings:
    """Logs each kind of warning once a minute at most."""

    def __init__(self) -> None:
        self._quiet_until: dict[str, float] = {}

    def warn(self, template: str, *values: object) -> bool:
        """Warn, unless this template was used lately. Says whether it did."""
        if time.monotonic() < self._quiet_until.get(template, 0):
            return False
        self._quiet_until[template] = time.monotonic() + _WARN_EVERY
        _log.warning(template, *values)
        return True
