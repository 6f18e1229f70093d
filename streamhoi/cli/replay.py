"""`streamhoi replay`: a recording, fed to a topic."""

from contextlib import closing, suppress

import click

from streamhoi.cli.compile import compile_first
from streamhoi.cli.config import config_option
from streamhoi.cli.feed import feed_options
from streamhoi.cli.messages import progress_bar, say
from streamhoi.cli.sections import SectionedCommand
from streamhoi.cli.summary import list_assumptions
from streamhoi.pipeline.feed import Feed
from streamhoi.runtime.pacing import Paced
from streamhoi.runtime.shutdown import Interrupted, interruptibly, stop_on_signals
from streamhoi.runtime.watchdog import Watched


def _speed(text: str) -> float | None:
    return None if text.lower() in ("max", "inf", "0") else float(text)


@click.command(cls=SectionedCommand)
@click.option("--to", metavar="URL", required=True, help="The topic: kafka://host:9092/topic.")
@click.option(
    "--speed",
    type=_speed,
    metavar="N|max",
    default="1",
    show_default=True,
    help="A multiple of the recording's own pace, or max for flat out.",
)
@click.option(
    "--pack",
    type=click.IntRange(min=1),
    metavar="N",
    default=1,
    show_default=True,
    help="Put up to this many events in each record. Fast feeds need hundreds.",
)
@feed_options
@config_option
def replay(feed: Feed, to: str, speed: float | None, pack: int) -> None:
    """Feed a recording to a Kafka topic.

    \b
      streamhoi replay spikes.csv --to kafka://localhost:9092/in --speed 10
    """
    from streamhoi.kafka import EventWriter

    feed.outputs.claim(to)
    writer = EventWriter(to, pack=pack, client=feed.client, stop=feed.stop)
    compile_first(feed, endless=True)
    with stop_on_signals(feed.stop):
        with feed.open() as opened, closing(feed.rejects), writer:
            feed.rejects.open(None)
            source = opened if speed is None else Paced(opened, speed)
            with progress_bar("Replaying") as show, suppress(Interrupted):
                for batch in interruptibly(Watched(source).batches()):
                    writer.write(batch)
                    feed.rejects.flush()
                    show(source.progress())
                    if feed.stop.is_set():
                        break
        list_assumptions(source)
        say(
            f"Sent {writer.events:,} events in {writer.records:,} records: "
            f"{feed.rejects.skipped:,} skipped."
        )
