"""The server's life: bind, answer from a thread, and close."""

from __future__ import annotations

import errno
import ipaddress
import re
import socket
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from streamhoi.core.base.errors import InputError, MissingExtraError, StreamhoiError
from streamhoi.web.board import Board

if TYPE_CHECKING:
    from streamhoi.runtime.loop import Step

LOOPBACK = "127.0.0.1"
_CONNECTIONS = 200
_DEAD_AFTER_MS = 60_000


class LivePage:
    """An observer for the loop, which shows what it hears at `url`."""

    def __init__(self, url: str, board: Board) -> None:
        self.url = url
        self._board = board

    def __call__(self, step: Step) -> None:
        self._board(step)

    def expect(self) -> None:
        """Hear that the run is opening its parts. If no step follows, the health check fails."""
        self._board.opening_at = time.monotonic()

    def warn(self, message: str) -> None:
        """Show a warning on the page. It can serve as a detector's `on_warning`."""
        self._board.cautions.add(message)

    @property
    def ended(self) -> bool:
        """Whether the source has ended."""
        return self._board.snapshot.health.status == "ended"

    def linger(self, stop: threading.Event | None = None) -> None:
        """After the loop, and in its thread: keep the page up until Ctrl-C, or `stop` is set."""
        while not (stop and stop.is_set()):
            self._board.answer(wait=0.2)


@contextmanager
def serve(
    port: int,
    *,
    title: str = "",
    host: str = LOOPBACK,
    names: Sequence[str] = (),
    token: str | None = None,
    without_token: bool = False,
) -> Iterator[LivePage]:
    """Serve the live page and its routes on `port`, or on a free one if that is 0.

    A `host` other than loopback needs a `token`, or `without_token`. `names` are the host names
    that the server answers to besides its own; `title` names the feed on the page.
    """
    try:
        import uvicorn

        from streamhoi.web.access import Gate
        from streamhoi.web.routes import Routes
    except ImportError as error:
        raise MissingExtraError("The live page", "web") from error

    if token is not None and not re.fullmatch(r"[\w.~+/=-]+", token, re.ASCII):
        raise InputError(
            "The token must be one word of letters, digits and . ~ + / = - _. "
            "`openssl rand -hex 16` makes a good one."
        )
    family, address = _resolve(host)
    if not ipaddress.ip_address(address).is_loopback:
        if token is None and not without_token:
            raise InputError(
                f"Serving on {host} lets other machines read the page, so it needs a token. Set "
                "STREAMHOI_TOKEN or --serve-token-file, or waive it with --serve-without-token."
            )
        names = [*names, host, socket.gethostname()]
    board, closing = Board(), threading.Event()
    config = uvicorn.Config(
        Gate(Routes(board, title, closing).app(), names, token),
        lifespan="off",
        ws="none",
        log_config=None,
        log_level="critical",
        access_log=False,
        server_header=False,
        proxy_headers=False,
        limit_concurrency=_CONNECTIONS,
        timeout_graceful_shutdown=1,
    )
    server = uvicorn.Server(config)
    with _listen(family, address, port) as listener:
        url = _url(listener)
        thread = threading.Thread(
            target=server.run, args=([listener],), name="streamhoi-web", daemon=True
        )
        thread.start()
        try:
            yield LivePage(url, board)
        finally:
            closing.set()
            server.should_exit = True
            thread.join()


def _resolve(host: str) -> tuple[socket.AddressFamily, str]:
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InputError(
            f"Cannot serve on {host!r}: it is not an address. Give one of this machine's, "
            "or 0.0.0.0 for all of them."
        ) from None
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    return family, str(address[0])


def _listen(family: socket.AddressFamily, address: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((address, port), family=family)
    except (OSError, OverflowError) as error:
        cause = {
            errno.EADDRINUSE: "the port is already in use. Choose another, or 0 for any free one",
            errno.EACCES: "permission is denied. Choose a port above 1023",
            errno.EADDRNOTAVAIL: "that is not an address of this machine",
        }.get(getattr(error, "errno", 0), error)
        raise StreamhoiError(f"Cannot serve on {address} port {port}: {cause}.") from None
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        # Frees the connection of a browser that has vanished, or stopped reading.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _DEAD_AFTER_MS)
    return listener


def _url(listener: socket.socket) -> str:
    address, port, *_ = listener.getsockname()
    if ipaddress.ip_address(address).is_unspecified:
        address = socket.gethostname()
    return f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/"
