"""A deadline for each whole request of a post, whichever library makes it.

A socket's own timeout starts again with each byte, so an answer that drips never meets it.
"""

import socket
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")

#: A socket's own timeout comes first, so that a host's next address is still tried.
_SLACK = 1.05


def within(seconds: float, post: Callable[[], Result]) -> Result:
    """What `post` gives, or `TimeoutError` if it takes `seconds` from its last connection on."""
    _hear_of_connections()
    attempt = _Attempt(post)
    attempt.start()
    try:
        while attempt.is_alive():
            if (left := attempt.began + seconds * _SLACK - time.monotonic()) <= 0:
                raise TimeoutError
            attempt.join(left)
        return attempt.outcome.result()
    finally:
        attempt.end()


class _Attempt(threading.Thread, Generic[Result]):
    """A post in a thread that can be left behind, since not even a name lookup can be stopped."""

    def __init__(self, post: Callable[[], Result]) -> None:
        super().__init__(name="streamhoi-post", daemon=True)
        self.outcome = Future[Result]()
        #: When its present request began.
        self.began = time.monotonic()
        self._post = post
        self._lock, self._ended = threading.Lock(), False
        self._sockets: list[socket.socket] = []

    def run(self) -> None:
        try:
            self.outcome.set_result(self._post())
        except BaseException as error:
            self.outcome.set_exception(error)

    def connecting(self, own: socket.socket) -> None:
        """Hear of a connection that is about to be made, and refuse it if time is up."""
        with self._lock:
            if self._ended:
                raise TimeoutError
            self.began = time.monotonic()
            # A copy, because TLS takes the descriptor away from the first object.
            self._sockets.append(socket.fromfd(own.fileno(), own.family, own.type))

    def end(self) -> None:
        """If it still runs, break its connections, so that it ends and sends no more."""
        with self._lock:
            self._ended = True
            for each in self._sockets:
                with each, suppress(OSError):
                    if self.is_alive():
                        each.shutdown(socket.SHUT_RDWR)


@cache
def _hear_of_connections() -> None:
    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "socket.connect" and isinstance(own := threading.current_thread(), _Attempt):
            own.connecting(arguments[0])

    sys.addaudithook(hear)
