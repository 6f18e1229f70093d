"""INPUT, with the flags that say how to open it."""

from __future__ import annotations

import threading
from typing import Any

import click

from streamhoi.cli.kafka import KAFKA_FLAGS, client_settings
from streamhoi.cli.options import bundle
from streamhoi.cli.reading import reading_options
from streamhoi.pipeline.feed import Feed, build_feed


def _feed(source: tuple[str, ...], kafka: tuple[str, ...], **flags: Any) -> Feed:
    period = flags.pop("period_start", None), flags.pop("period_stop", None)
    return build_feed(source, client_settings(kafka), threading.Event(), period=period, **flags)


#: Gives `feed`.
feed_options = bundle(
    "feed",
    _feed,
    click.argument("source", metavar="INPUT...", nargs=-1, required=True),
    reading_options,
    click.option(
        "--start",
        "period_start",
        metavar="TIME",
        help="Read only the events from this time on: 1800, 30min or 2025-03-03T14:03.",
    ),
    click.option("--stop", "period_stop", metavar="TIME", help="Read only those before this time."),
    click.option(
        "--on-error",
        type=click.Choice(["fail", "skip"]),
        help="What a bad record does.  [default: fail; skip with Kafka or --dead-letter]",
    ),
    click.option(
        "--dead-letter",
        metavar="FILE|URL",
        help="Keep bad records and late events, with their causes, in a file or a topic.",
    ),
    *KAFKA_FLAGS,
)
