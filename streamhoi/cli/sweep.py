"""`streamhoi sweep`: help in choosing `--within` or `--dt`."""

from __future__ import annotations

import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamhoi.cli.compile import compile_first
from streamhoi.cli.config import config_option
from streamhoi.cli.feed import feed_options
from streamhoi.cli.messages import progress_bar, say
from streamhoi.cli.options import Options, method_options
from streamhoi.cli.reporting import check_output
from streamhoi.cli.summary import list_assumptions
from streamhoi.core.base.durations import parse_duration, unit_size
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.files import write_whole
from streamhoi.core.base.settings import Settings
from streamhoi.pipeline.destinations import STDOUT, format_name
from streamhoi.pipeline.feed import Feed
from streamhoi.sources.base.batches import concatenate, take

if TYPE_CHECKING:
    from streamhoi.analysis.tuning.sweep import Sweep
    from streamhoi.sources.base import Batch

_PICTURES = (".png", ".svg", ".pdf")
_BAR = 20


@click.command()
@click.option(
    "--within",
    metavar="auto|5ms|1ms,2ms",
    help="Sweep --within, not Δt: over values that suit the data, around one value, or at these.",
)
@click.option("--max-lag", metavar="DURATION", help="Sweep --within, with lags up to this.")
@click.option(
    "--try",
    "dts",
    metavar="1ms,2ms",
    help="The values to try.  [default: round ones that suit the gaps]",
)
@click.option(
    "--events",
    type=click.IntRange(2),
    default=1_000_000,
    show_default=True,
    metavar="N",
    help="Sweep only the first so many events.",
)
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Also draw the sweep, in a .png, .svg or .pdf.",
)
@click.option(
    "--format",
    type=click.Choice(["table", "jsonl"]),
    help="A table, or one line of JSON.  [default: table on a terminal, else jsonl]",
)
@method_options
@feed_options
@config_option
def sweep(
    feed: Feed,
    options: Options,
    within: str | None,
    max_lag: str | None,
    dts: str | None,
    events: int,
    plot: Path | None,
    format: str | None,
) -> None:
    """Suggest a time scale, by trying a range of values.

    \b
      streamhoi sweep spikes.csv --within auto
      streamhoi sweep shares.csv --context url --within 10s,1min,10min --plot sweep.png
      streamhoi sweep spikes.csv
    """
    from streamhoi.analysis.tuning.sweep import sweep_dt, sweep_within

    scales = [] if within in (None, "auto") else str(within).split(",")
    tried = None if dts is None else dts.split(",")
    for flag, values in (("--within", scales), ("--try", tried or ())):
        for value in values:
            parse_duration(value, flag, unit_size(options.get("time_unit", "s")))
    options = feed.for_detector(options)
    if whole_groups := bool(within is not None or max_lag is not None or options["cues"]):
        tried = tried or (scales if len(scales) > 1 else None)
        options |= {"max_lag": max_lag, "near": scales[0] if scales and not tried else None}
    else:
        options.pop("mirrored", None)
    if plot:
        if plot.suffix.lower() not in _PICTURES:
            raise InputError(f"--plot {plot}: name a file that ends in .png, .svg or .pdf.")
        check_output("--plot", plot, feed)
        from streamhoi.analysis.plots.sweep import plot_sweep
    shared = {name: value for name, value in options.items() if name != "near"}
    compile_first(feed, Settings.of(None if whole_groups else "1s", **shared))
    batch = _first_events(feed, events)
    with progress_bar("Sweeping") as show:
        options |= {"contexts": batch.contexts, "keys": batch.keys, "on_progress": show}
        run = sweep_within if whole_groups else sweep_dt
        result = run(batch.times, batch.symbols, tried, **options)
    advice = f"Suggested: --{result.setting} {result.suggested}", result.reason
    if format_name(STDOUT, format) == "table":
        click.echo("\n".join([*_table(result), "", *map(click.wrap_text, advice)]))
    else:
        click.echo(json.dumps(result.to_dict()))
        say(". ".join(advice))
    if not whole_groups:
        say("That is for the paper's motifs. For whole groups, sweep with --within auto.")
    if plot:
        plot_sweep(result).savefig(picture := io.BytesIO(), format=plot.suffix[1:].lower())
        write_whole(plot, [picture.getvalue()])


def _first_events(feed: Feed, most: int) -> Batch:
    batches, count = [], 0
    with feed.whole() as source, progress_bar("Reading") as show:
        for batch in source.batches():
            batches.append(batch)
            count += len(batch)
            show(source.progress())
            if count > most:
                break
    list_assumptions(source)
    read = (
        f"the first {most:,} events (--events sets that)" if count > most else f"{count:,} events"
    )
    say(f"Read {read}: {feed.rejects.skipped:,} skipped.")
    return take(concatenate(batches), slice(most))


def _table(result: Sweep) -> Iterator[str]:
    from streamhoi.presentation.words import order_name, rough_duration

    record = result.to_dict()
    yield f"Gaps between events ({record['ties']:.1%} are zero)"
    yield "  percentile" + "".join(f"{each + '%':>9}" for each in record["gap_percentiles"])
    gaps = map(rough_duration, record["gap_percentiles"].values())
    yield "  gap       " + "".join(f"{gap:>9}" for gap in gaps)
    yield ""
    found = [
        trial.get("edges") or {name: trial[name] for name in ("groups", "members", "largest")}
        for trial in record["trials"]
    ]
    titles = "".join(f"{title:>10}" for title in [*map(order_name, result.orders)] or found[0])
    yield f"{result.setting:>8}  gaps below{titles}  as above  evidence"
    strongest = max(trial["evidence"] for trial in record["trials"]) or 1
    for trial, counts in zip(record["trials"], found, strict=True):
        value, cells = trial[result.setting], "".join(f"{n:>10,}" for n in counts.values())
        alike = "" if trial["jaccard"] is None else f"{trial['jaccard']:.0%}"
        bar = "#" * round(_BAR * trial["evidence"] / strongest)
        mark = "  <- suggested" if value == result.suggested else ""
        figures = f"{trial['neighbours']:>10.1%}{cells}{alike:>10}{trial['evidence']:>10,.0f}"
        yield f"{value:>8}  {figures}  {bar}{mark}".rstrip()
