"""The detector's options as flags.

Each decorator adds a set of flags to a command, and hands the command one argument for them all.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import click
from click.core import ParameterSource

from streamhoi.core.base.errors import InputError
from streamhoi.core.base.settings import Decay, Limits, Rolling, Scoring

Command: TypeAlias = Callable[..., Any]
Decorator: TypeAlias = Callable[[Command], Command]
#: Keyword arguments for `Detector`, `Recording` or `analyze`.
Options: TypeAlias = dict[str, Any]


def bundle(name: str, build: Callable[..., object], *flags: Decorator) -> Decorator:
    """Add `flags` to a command, which gets `name=build(**the flags that were given)`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def bundled(**values: Any) -> Any:
            taken = {parameter.name: values.pop(parameter.name) for parameter in added}
            given = {flag: value for flag, value in taken.items() if value is not None}
            return command(**values, **{name: build(**given)})

        before = len(getattr(command, "__click_params__", ()))
        for flag in reversed(flags):
            flag(bundled)
        added = vars(bundled)["__click_params__"][before:]
        return bundled

    return decorate


def _orders(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(order) for order in text.split(","))
    except ValueError:
        raise ValueError(f"{text!r} is not a list of sizes. Write it like 2,3.") from None


def _threshold(text: str) -> float | tuple[float, ...] | dict[int, float]:
    parts = text.replace(":", "=").split(",")
    try:
        if "=" in parts[0]:
            return {int(order): float(value) for order, value in (p.split("=") for p in parts)}
        return tuple(map(float, parts)) if len(parts) > 1 else float(text)
    except ValueError:
        raise ValueError(
            f"{text!r} is not a threshold. Write it like 0.6, or for each order 2=0.6,3=0.5."
        ) from None


def _base(text: str) -> float:
    return math.e if text == "e" else float(text)


def _duration(flag: str, text: str) -> Decorator:
    return click.option(flag, metavar="DURATION", help=text)


def _limit(flag: str, name: str, text: str) -> Decorator:
    return click.option(flag, f"max_{name}", type=int, metavar="N", help=text)


_SCALE = (
    _duration(
        "--within",
        "Find whole groups whose events are at most this far apart, as in 5ms. Several scales: "
        "2ms,20ms.  [default: chosen from the data]",
    ),
    _duration("--max-lag", "Also find groups whose members act at steady delays up to this."),
    _duration("--dt", "Find the paper's motifs instead: events closer than this are neighbours."),
)
_METHOD = (
    click.option(
        "--cue",
        "cues",
        metavar="SYMBOL",
        multiple=True,
        help="This symbol is a known cause, such as a stimulus, and never a member. Repeatable.",
    ),
    click.option(
        "--orders",
        type=_orders,
        metavar="2,3",
        help="With --dt, the sizes of tuple.  [default: 2,3]",
    ),
    click.option(
        "--method",
        type=click.Choice(["adaptive", "paper"]),
        help="With --dt: keep to a budget, or go by the score alone.  [default: adaptive]",
    ),
    click.option(
        "--threshold",
        type=_threshold,
        metavar="SCORE",
        help="The least score: one, or one for each order as in 2=0.6,3=0.5.  [default: 0.6]",
    ),
    click.option(
        "--false-alarms",
        type=float,
        help="False appearances allowed for each window's length of time.  [default: 0.01]",
    ),
    click.option("--ordered", is_flag=True, help="With --dt, tell a then b from b then a."),
    click.option("--repeats", is_flag=True, help="With --dt, report tuples that repeat a symbol."),
    click.option("--seed", type=int, help="Decides the order of ties.  [default: 0]"),
    click.option("--epsilon", type=float, help="The ε of the prior.  [default: 1]"),
    click.option(
        "--base", type=_base, metavar="e|2", help="The score's logarithm base.  [default: e]"
    ),
    click.option(
        "--direction",
        type=click.Choice(["over", "under"]),
        help="Report what occurs more, or less, than expected. Without --dt, under finds pairs "
        "that avoid each other and, with --max-lag, one source that suppresses another.  "
        "[default: over]",
    ),
    _limit("--max-symbols", "symbols", "Refuse more live symbols.  [default: 2000000]"),
    _limit("--max-tuples", "tuples", "Refuse more live tuples.  [default: 100000000]"),
    _limit("--max-keys", "keys", "Refuse more live keys.  [default: 1000000]"),
    _duration(
        "--leap", "A lone event this far ahead of all others is wild.  [default: one window]"
    ),
)
_WINDOW = (
    _duration("--window", "Remember this long, as in 60s. To watch, give this or --half-life."),
    _duration("--half-life", "Halve the weight of the past this often, in place of --window."),
    _duration(
        "--every",
        "Report changes at multiples of this.  [default: as soon as they are known; with --dt, a "
        "30th of the window or half-life]",
    ),
    _duration(
        "--hold",
        "Keep a group standing this long while its members are silent, as over a night. Not with "
        "--dt.  [default: the window]",
    ),
    _duration("--lateness", "Wait this long for events that are out of order.  [default: 0]"),
    click.option(
        "--hysteresis",
        type=float,
        help="How far below the threshold a standing edge may sink.  [default: 0.1]",
    ),
)

_LIMITS = ("max_symbols", "max_tuples", "max_keys", "leap")


def _method(**given: Any) -> Options:
    scoring = {name: given.pop(name) for name in ("epsilon", "base", "direction") if name in given}
    limited = [name for name in given if name in _LIMITS]
    limits = {name.removeprefix("max_"): given.pop(name) for name in limited}
    # Two flags that say how to read the input hold for the detector too.
    reading = click.get_current_context().params
    if unit := reading.get("time_unit"):
        given["time_unit"] = unit
    if length := reading.get("max_symbol_length"):
        limits["symbol_length"] = length
    return given | {"scoring": Scoring(**scoring), "limits": Limits(**limits)}


def _detector(window: str | None = None, half_life: str | None = None, **given: Any) -> Options:
    options = _method(**given)
    # A flag for one kind of window overrides the other kind in a config file.
    origin = click.get_current_context().get_parameter_source
    if window is not None and half_life is not None and origin("window") != origin("half_life"):
        typed_window = origin("window") is ParameterSource.COMMANDLINE
        window, half_life = (window, None) if typed_window else (None, half_life)
    if window is not None and half_life is None:
        return options | {"window": Rolling(window)}
    if half_life is not None and window is None:
        return options | {"window": Decay(half_life=half_life)}
    raise InputError(
        "Say what to remember with exactly one of --window (as in --window 60s) and --half-life."
    )


def _either(**given: Any) -> Options:
    windowed = given.keys() & {"window", "half_life", "every", "hold", "lateness", "hysteresis"}
    return _detector(**given) if windowed else _method(**given)


#: Gives `options` for `Recording(dt, **options)`: all but Δt and the window.
method_options = bundle("options", _method, *_METHOD)
#: Gives `options` for `Recording(**options)`.
recording_options = bundle("options", _method, *_SCALE, *_METHOD)
#: Gives `options` for `Detector(**options)`.
detector_options = bundle("options", _detector, *_SCALE, *_WINDOW, *_METHOD)
#: Gives `options` for a `Detector` if a window is named, and else for a `Recording`.
optional_window_options = bundle("options", _either, *_SCALE, *_WINDOW, *_METHOD)
