"""From the options `to`, `notify` and `format` to sinks."""

import logging
import os
import re
import sys
import threading
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.pipeline.feed import Feed
from streamhoi.pipeline.outputs import is_kafka
from streamhoi.presentation.formats import Format, csv_lines, json_lines
from streamhoi.presentation.occurrences import FORMATS
from streamhoi.presentation.standing import Standing
from streamhoi.presentation.table import Table
from streamhoi.sinks.base import AlertSink, OccurrenceSink, Sink
from streamhoi.sinks.links import check_page_url
from streamhoi.sinks.text import FileSink, OccurrenceFile, OccurrenceStdout, StdoutSink

log = logging.getLogger(__name__)

STDOUT = "-"
_NAMES_ON_SCREEN = 200
_ENDINGS = {".csv": "csv", ".hif": "hif", ".hif.json": "hif", ".graphml": "graphml"}
_BINARY = (".xlsx", ".xls", ".parquet", ".feather", ".arrow", ".gz", ".zip", ".png", ".pdf")


@dataclass(frozen=True, slots=True)
class Notifying:
    """The flags that say whom to tell in words, and what alerts are sent, as given."""

    notify: tuple[str, ...] = ()
    notify_every: str = "30s"
    min_size: int | None = None
    page_url: str | None = None

    def __post_init__(self) -> None:
        size = self.min_size
        if size is not None and not (isinstance(size, Integral) and size >= 2):
            raise InputError(
                f"--min-size is {size!r}, but it counts a group's members. "
                "Give a whole number, 2 or more."
            )
        if self.page_url is not None:
            check_page_url(self.page_url)

    def triage(self, sinks: Iterable[Sink], served_at: str | None) -> None:
        """Tell the sinks that raise alerts which groups are too small, and where the page is."""
        alerting = [sink for sink in sinks if isinstance(sink, AlertSink)]
        for sink in alerting:
            sink.triage(self.min_size or 2, self.page_url or served_at)
        if self.min_size and not alerting:
            log.warning(
                "--min-size has no effect, as this run sends no alerts: files, topics and standard "
                "output get every change. Add --notify, or a webhook or Alertmanager as --to."
            )

    def sinks(self, stop: threading.Event) -> list[Sink]:
        """A sink for each URL."""
        from streamhoi.sinks.notify import NotifySink

        return [NotifySink(url, every=self.notify_every, stop=stop) for url in self.notify]


def check_file_name(target: str, flag: str = "--to") -> None:
    """Refuse a destination that is not meant to be a file of text."""
    if re.match(r"[\w.-]{2,}:\d+(/|$)", target):
        raise InputError(
            f"{flag} {target} looks like an address. Put http://, kafka:// or alertmanager:// "
            "before it, or ./ if it is a file."
        )
    if target.lower().endswith(_BINARY):
        raise InputError(f"{flag} {target}: only text is written. Name a .csv or .jsonl file.")


def format_name(target: str, asked: str | None) -> str:
    """The format that was asked for, or else the one that suits `target`."""
    if asked:
        return asked
    if target == STDOUT:
        return "table" if sys.stdout.isatty() else "jsonl"
    return next((name for end, name in _ENDINGS.items() if target.lower().endswith(end)), "jsonl")


def line_format(
    target: str,
    asked: str | None,
    *,
    every_edge: bool = False,
    ordered: bool = False,
    labels: Mapping[Symbol, str] | None = None,
) -> Format:
    """How to write edges or changes to `target`, line by line."""
    match format_name(target, asked):
        case "table":
            color = target == STDOUT and sys.stdout.isatty() and not os.environ.get("NO_COLOR")
            table = Table(color=color, every_edge=every_edge, ordered=ordered, labels=labels or {})
            # A file must come out the same after a restart, which forgets what was shown.
            if target != STDOUT:
                return table
            return replace(table, standing=Standing(), recent=deque(maxlen=_NAMES_ON_SCREEN))
        case "csv":
            return csv_lines
        case "jsonl":
            return json_lines
        case name:
            raise InputError(f"--to {target}: {name} holds no changes. Use `streamhoi analyze`.")


def text_sink(target: str, format: Format) -> Sink:
    """The sink for a file, or for standard output."""
    check_file_name(target)
    return StdoutSink(format) if target == STDOUT else FileSink(Path(target), format)


def occurrence_sinks(
    flag: str, targets: Iterable[str], asked: str | None, feed: Feed, *, checkpointed: bool
) -> list[OccurrenceSink]:
    """A sink for each file, topic or "-" that `flag` names."""
    sinks: list[OccurrenceSink] = []
    for target in dict.fromkeys(targets):
        feed.outputs.claim(target)
        if is_kafka(target):
            from streamhoi.kafka.writing.occurrences import OccurrenceTopic

            options: dict[str, Any] = {"client": feed.client, "stop": feed.stop}
            sinks.append(OccurrenceTopic(target, transactional=checkpointed, **options))
            continue
        if "://" in target or (format := FORMATS.get(format_name(target, asked))) is None:
            raise InputError(f"{flag}: occurrences go to a .jsonl or .csv file, or to kafka://.")
        check_file_name(target, flag)
        sinks.append(
            OccurrenceStdout(format) if target == STDOUT else OccurrenceFile(target, format)
        )
    return sinks


def remote_sink(
    url: str, *, client: Mapping[str, str], checkpointed: bool, stop: threading.Event
) -> Sink:
    """The sink for a topic or a receiver."""
    scheme = url.partition("://")[0].lower()
    if is_kafka(url):
        from streamhoi.kafka import KafkaSink

        return KafkaSink(url, client=client, transactional=checkpointed, stop=stop)
    if scheme in ("http", "https"):
        from streamhoi.sinks.webhook import WebhookSink

        return WebhookSink(url, stop=stop)
    if scheme.partition("+")[0] == "alertmanager":
        from streamhoi.sinks.alertmanager import AlertmanagerSink

        return AlertmanagerSink(url, stop=stop)
    raise InputError(
        f"--to: {scheme}:// is not a known kind of destination. Name a file, or use kafka://, "
        "http://, https://, alertmanager:// or alertmanager+https://."
    )
