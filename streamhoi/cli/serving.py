"""`--serve` and its flags."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

import click

from streamhoi.cli.messages import say, warnings_also_to
from streamhoi.cli.options import bundle
from streamhoi.core.base.errors import InputError
from streamhoi.runtime.shutdown import stopping_signals

if TYPE_CHECKING:
    from streamhoi.web.server import LivePage


@dataclass(frozen=True, slots=True)
class Serving:
    """The flags, as given."""

    serve: int | None = None
    serve_host: str | None = None
    serve_name: tuple[str, ...] = ()
    serve_token_file: Path | None = None
    serve_without_token: bool = False

    @contextmanager
    def observers(
        self, title: str, stop: threading.Event | None = None, public_url: str | None = None
    ) -> Iterator[list["LivePage"]]:
        """The loop's observers: the page, or none without --serve.

        If the source ends, leaving this waits for Ctrl-C, unless `stop` is set by then.
        The server also answers to the host of `public_url`, which a proxy may pass on.
        """
        if self.serve is None:
            if self != Serving():
                raise InputError("The --serve-… flags need --serve PORT as well.")
            if public_url:
                raise InputError("--page-url is the live page's address. Give --serve PORT too.")
            yield []
            return
        from streamhoi.web.server import LOOPBACK, serve

        token, public_name = self._token(), urlsplit(public_url or "").hostname
        with serve(
            self.serve,
            title=title,
            host=self.serve_host or LOOPBACK,
            names=[*self.serve_name, public_name] if public_name else self.serve_name,
            token=token,
            without_token=self.serve_without_token,
        ) as page:
            say(f"The live page is at {page.url}{'?token=YOUR_TOKEN' if token else ''}")
            with warnings_also_to(page.warn):
                yield [page]
            if page.ended and not (stop and stop.is_set()):
                with _until_interrupted():
                    say(f"The input has ended. The page stays at {page.url} until Ctrl-C.")
                    page.linger()

    def _token(self) -> str | None:
        if self.serve_token_file is None:
            return os.environ.get("STREAMHOI_TOKEN") or None
        return self.serve_token_file.read_text("utf-8-sig", "replace").strip()


@contextmanager
def _until_interrupted() -> Iterator[None]:
    """The work is done, so Ctrl-C and SIGTERM are a normal end."""
    signals = stopping_signals()
    before = [signal.signal(each, signal.default_int_handler) for each in signals]
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for each, handler in zip(signals, before, strict=True):
            signal.signal(each, handler)


#: Gives `serving`.
serving_options = bundle(
    "serving",
    Serving,
    click.option(
        "--serve",
        type=click.IntRange(0, 65_535),
        metavar="PORT",
        help="Serve a live page, an API and metrics on this port; 0 takes a free one.",
    ),
    click.option(
        "--serve-host",
        metavar="ADDRESS",
        help="Bind here. Any but loopback needs a token.  [default: 127.0.0.1]",
    ),
    click.option(
        "--serve-name",
        metavar="NAME",
        multiple=True,
        help="Answer to this host name too. Repeatable.",
    ),
    click.option(
        "--serve-token-file",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        metavar="FILE",
        help="Require the token in this file.  [default: $STREAMHOI_TOKEN]",
    ),
    click.option(
        "--serve-without-token", is_flag=True, help="Let anyone who reaches --serve-host read."
    ),
)
