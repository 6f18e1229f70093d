"""`streamhoi calibrate`: the false alarms that settings give on the user's own data."""

import json
import sys
from collections.abc import Iterator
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

_DONE = {"shifted": "Shifted", "redealt": "Re-dealt", "trials": "Trials shuffled"}


@click.command()
@optional_window_options
@click.option(
    "--shifts",
    type=click.IntRange(1),
    default=20,
    show_default=True,
    help="Copies of each kind to try.",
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

    They are tried on copies that have no true group, so whatever appears is false. In one kind of
    copy each source is shifted in time. Unless --dt is given, in another the acts are dealt out
    again among the sources, and with cues a third has each source's trials shuffled. Give the
    settings that you give `watch`, or leave the window out to calibrate `analyze`.

    \b
      streamhoi calibrate spikes.csv --within 5ms --window 60s
    """
    from streamhoi.analysis.tuning import calibration
    from streamhoi.core.base.settings import Settings
    from streamhoi.sources.base.batches import concatenate

    options = feed.for_detector(options)
    compile_first(feed, Settings.of(**options))
    with feed.whole() as source:
        events = concatenate(list(source.batches()))
    list_assumptions(source)
    if not len(events):
        raise InputError(f"{feed.name} holds no events, so there is nothing to calibrate on.")
    with progress_bar("Calibrating") as show:
        result = calibration.calibrate(events, shifts=shifts, on_progress=show, **options)
    table = format == "table" if format else sys.stdout.isatty()
    click.echo("\n".join(_describe(result)) if table else json.dumps(result))


def _describe(result: dict[str, Any]) -> Iterator[str]:
    from streamhoi.analysis.tuning.calibration import CONFIDENCE
    from streamhoi.analysis.tuning.controls import FEWEST_REDEALT

    yield (
        f"As recorded: {result['real_appearances']:,} appearances, "
        f"{result['real_per_window']:.3g} a window."
    )
    controls = result.get("controls", {"shifted": result})
    for control, figures in controls.items():
        yield (
            f"{_DONE[control]} {result['shifts']} times: {figures['false_appearances']:,} false "
            f"appearances in {figures['windows']:,g} windows, {figures['per_window']:.2g} a window "
            f"(under {figures['upper_bound']:.2g} with {CONFIDENCE:.0%} confidence)."
        )
        if "cannot_show" in figures:
            yield f"  This cannot show {figures['cannot_show']}."
    if "controls" in result and "redealt" not in controls:
        yield f"Not re-dealt: that needs {FEWEST_REDEALT} sources or more."
    yield _verdict(result, controls[result.get("worst", "shifted")], several=len(controls) > 1)


def _verdict(result: dict[str, Any], worst: dict[str, Any], *, several: bool) -> str:
    from streamhoi.analysis.tuning.calibration import verdict

    if (budget := result["budget"]) is None:
        return "The paper's method has no budget of false alarms; --method adaptive has."
    subject = "The worst of these" if several else "That"
    scale = "--within" if "controls" in result else "--dt"
    cure = f"Lower --false-alarms, or try another {scale}."
    if result.get("worst") == "redealt":
        cure = "A shared cause passes for a group. If you know its times, give them as cues."
    return {
        "within": f"{subject} is within the budget of {budget:g}.",
        "agrees": f"{subject} agrees with the budget of {budget:g}. "
        "More --shifts would tighten the bound.",
        "over": f"{subject} is over the budget of {budget:g}. {cure}",
    }[verdict(worst, budget)]
