"""`streamhoi calibrate`: the false alarms that settings give on the user's own data."""

import json
import sys
from typing import Any

import click

from streamhoi.cli.compile import compile_first
from streamhoi.cli.config import config_option
from streamhoi.cli.feed import feed_options
from streamhoi.cli.messages import progress_bar
from streamhoi.cli.options import Options, optional_window_options
from streamhoi.cli.summary import list_assumptions
from streamhoi.core.base.errors import InputError
from streamhoi.pipeline.feed import Feed

_CONFIDENCE = 0.95


@click.command()
@optional_window_options
@click.option(
    "--shifts", type=click.IntRange(1), default=20, show_default=True, help="Shifted copies to try."
)
@click.option(
    "--format",
    type=click.Choice(["table", "jsonl"]),
    help="How the result is written.  [default: table on a terminal, else jsonl]",
)
@feed_options
@config_option
def calibrate(feed: Feed, options: Options, shifts: int, format: str | None) -> None:
    """Count the false alarms that settings give on your own data.

    Each source is shifted in time by its own random amount. That keeps its rate and its bursts,
    and leaves no true group, so whatever appears is false. Give the settings that you give
    `watch`, or leave the window out to calibrate `analyze`.

    \b
      streamhoi calibrate spikes.csv --within 5ms --window 60s
    """
    from scipy.special import gammaincinv

    from streamhoi.analysis.tuning.calibration import count_appearances, surrogates
    from streamhoi.core.base.settings import Settings
    from streamhoi.sources.base.batches import concatenate

    settings = Settings.of(**options)
    compile_first(feed, settings)
    with feed.whole() as source:
        events = concatenate(list(source.batches()))
    list_assumptions(source)
    if not len(events):
        raise InputError(f"{feed.name} holds no events, so there is nothing to calibrate on.")
    false, windows = 0, 0.0
    with progress_bar("Calibrating") as show:
        real, real_windows = count_appearances(events, **options)
        for done, shifted in enumerate(surrogates(events, shifts, abs(settings.seed)), start=1):
            show(done / (shifts + 1))
            appeared, covered = count_appearances(shifted, lambda message: None, **options)
            false, windows = false + appeared, windows + covered
    result = {
        "shifts": shifts,
        "windows": round(windows, 1),
        "false_appearances": false,
        "per_window": false / windows,
        "upper_bound": float(gammaincinv(false + 1, _CONFIDENCE)) / windows,
        "budget": settings.false_alarms if settings.method == "adaptive" else None,
        "real_appearances": real,
        "real_per_window": real / real_windows,
    }
    table = format == "table" if format else sys.stdout.isatty()
    scale = "--within" if settings.whole_groups else "--dt"
    click.echo(_describe(result, scale) if table else json.dumps(result))


def _describe(result: dict[str, Any], scale: str) -> str:
    budget = result["budget"]
    if budget is None:
        verdict = "The paper's method has no budget of false alarms; --method adaptive has."
    elif result["upper_bound"] <= budget:
        verdict = f"That is within the budget of {budget:g}."
    elif result["per_window"] <= budget:
        verdict = (
            f"That agrees with the budget of {budget:g}. More --shifts would tighten the bound."
        )
    else:
        verdict = (
            f"That is over the budget of {budget:g}. Lower --false-alarms, or try another {scale}."
        )
    return (
        f"As recorded: {result['real_appearances']:,} appearances, "
        f"{result['real_per_window']:.3g} a window.\n"
        f"Shifted {result['shifts']} times: {result['false_appearances']:,} false appearances in "
        f"{result['windows']:,g} windows, {result['per_window']:.2g} a window "
        f"(under {result['upper_bound']:.2g} with {_CONFIDENCE:.0%} confidence).\n{verdict}"
    )
