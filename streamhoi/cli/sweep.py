"""`streamhoi sweep`: help in choosing Δt."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamhoi.cli.config import config_option
from streamhoi.cli.destinations import STDOUT, format_name
from streamhoi.cli.feed import Feed, feed_options
from streamhoi.cli.messages import progress_bar, say
from streamhoi.cli.options import Options, method_options
from streamhoi.cli.reporting import check_output
from streamhoi.cli.summary import list_assumptions
from streamhoi.core.base.durations import parse_duration, unit_size
from streamhoi.core.base.errors import InputError
from streamhoi.sources.base.batches import concatenate, take

if TYPE_CHECKING:
    from streamhoi.analysis.tuning.sweep import Sweep
    from streamhoi.sources.base import Batch

_PICTURES = (".png", ".svg", ".pdf")
_BAR = 20


@click.command()
@click.option(
    "--try",
    "dts",
    metavar="1ms,2ms",
    help="The values of Δt to try.  [default: round ones that span the gaps]",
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
    dts: str | None,
    events: int,
    plot: Path | None,
    format: str | None,
) -> None:
    """Suggest a Δt, from the gaps between events and what each value finds.

    \b
      streamhoi sweep spikes.csv
      streamhoi sweep shares.csv --context link --try 10s,1min,10min --plot sweep.png
    """
    from streamhoi.analysis.tuning.sweep import sweep_dt

    tried = None if dts is None else dts.split(",")
    for dt in tried or ():
        parse_duration(dt, "--try", unit_size(options.get("time_unit", "s")))
    if plot:
        if plot.suffix.lower() not in _PICTURES:
            raise InputError(f"--plot {plot}: name a file that ends in .png, .svg or .pdf.")
        check_output("--plot", plot, feed)
        from streamhoi.analysis.plots.sweep import plot_sweep
    batch = _first_events(feed, events)
    with progress_bar("Sweeping") as show:
        options |= {"contexts": batch.contexts, "keys": batch.keys, "on_progress": show}
        result = sweep_dt(batch.times, batch.symbols, tried, **options)
    advice = f"Suggested: --dt {result.dt}", result.reason
    if format_name(STDOUT, format) == "table":
        click.echo("\n".join([*_table(result), "", *map(click.wrap_text, advice)]))
    else:
        click.echo(json.dumps(result.to_dict()))
        say(". ".join(advice))
    if plot:
        plot_sweep(result).savefig(plot)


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
    from streamhoi.analysis.words import order_name, rough_duration

    record = result.to_dict()
    yield f"Gaps between events ({record['ties']:.1%} are zero)"
    yield "  percentile" + "".join(f"{each + '%':>9}" for each in record["gap_percentiles"])
    gaps = map(rough_duration, record["gap_percentiles"].values())
    yield "  gap       " + "".join(f"{gap:>9}" for gap in gaps)
    yield ""
    orders = "".join(f"{order_name(order):>10}" for order in result.orders)
    yield f"{'dt':>8}  gaps below{orders}  as above  evidence"
    strongest = max(trial["evidence"] for trial in record["trials"]) or 1
    for trial in record["trials"]:
        counts = "".join(f"{count:>10,}" for count in trial["edges"].values())
        alike = "" if trial["jaccard"] is None else f"{trial['jaccard']:.0%}"
        bar = "#" * round(_BAR * trial["evidence"] / strongest)
        mark = "  <- suggested" if trial["dt"] == result.dt else ""
        figures = f"{trial['neighbours']:>10.1%}{counts}{alike:>10}{trial['evidence']:>10,.0f}"
        yield f"{trial['dt']:>8}  {figures}  {bar}{mark}".rstrip()
