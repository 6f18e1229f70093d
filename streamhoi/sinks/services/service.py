"""One post through Apprise: under a deadline, and with a failure's status and Retry-After."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from http import HTTPStatus
from typing import TYPE_CHECKING, Any

from streamhoi.presentation.escaping import printable
from streamhoi.sinks.delivery.deadline import within
from streamhoi.sinks.delivery.receiver import DeliveryError, seconds_until, without_secrets
from streamhoi.sinks.services.targets import Target

if TYPE_CHECKING:
    from apprise import NotifyBase
    from requests import Response

_log = logging.getLogger(__name__)
#: The answers to the requests of the post that this thread is making.
_answers = ContextVar["list[Response]"]("answers")


class Service:
    """An `Endpoint`, but for `post`: one target that Apprise reaches."""

    def __init__(self, target: Target) -> None:
        self.name, self.key, self._target = target.name, target.key, target
        self._plugin = target.new_plugin()

    def _notify(self, body: str, title: str, kind: str) -> None:
        """Return once the service has accepted this, or raise `DeliveryError`."""
        import apprise

        def notify(plugin: NotifyBase) -> str | None:
            sent = apprise.Apprise(plugin).notify(body, title, notify_type=kind, body_format="text")
            return None if sent else " ".join(entry.message for entry in sent.logs())

        self._attempt(notify)

    def _attempt(self, post: Callable[[NotifyBase], str | None]) -> None:
        """The same for any `post`, which says what went wrong, if anything did."""
        plugin, answers = self._plugin, list["Response"]()
        # A plugin may sleep before a request, to keep to the service's rate.
        seconds = sum(plugin.request_timeout) + plugin.request_rate_per_sec

        def listening() -> str | None:
            _answers.set(answers)
            return post(plugin)

        _hear_answers()
        try:
            if (cause := within(seconds, listening)) is None:
                return
            timed_out = False
        except TimeoutError:
            cause, timed_out = f"no whole answer within {seconds:g}s", True
        # The old one may still be at work, or hold a login that has lapsed.
        self._plugin = self._target.new_plugin()
        cause = printable(without_secrets(cause, self._target.url)).rstrip(".") or "it was refused"
        if self._target.options.get("optional"):
            _log.warning("%s is optional, so a message is dropped: %s.", self.name, cause)
            return
        status = next((each.status_code for each in reversed(answers) if not each.ok), None)
        raise DeliveryError(
            cause,
            status,
            max((seconds_until(a.headers.get("Retry-After", "")) for a in answers), default=0),
            lasting=status != HTTPStatus.TOO_MANY_REQUESTS,
            may_have_arrived=timed_out or any(each.ok for each in answers),
        )


def _hear_answers() -> None:
    """Have requests show each answer to `_answers`, since Apprise says only whether it failed."""
    from requests.adapters import HTTPAdapter

    if hasattr(send := HTTPAdapter.send, "heard_by_streamhoi"):
        return

    @wraps(send)
    def heard(*arguments: Any, **options: Any) -> Response:
        answer = send(*arguments, **options)
        _answers.get([]).append(answer)
        return answer

    vars(heard)["heard_by_streamhoi"] = True
    HTTPAdapter.send = heard  # type: ignore[method-assign]
