"""A detector's options, checked once and then frozen."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias, TypedDict

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import (
    SECOND,
    Duration,
    format_duration,
    parse_duration,
    unit_size,
)
from streamhoi.core.base.errors import InputError

MAX_ORDER = 9
MAX_SYMBOLS = 2_000_000
MAX_LOOKS = 1_000_000
MAX_SCALES = 8
#: `max_lag` is at most this many times the finest scale.
MOST_LAG_STEPS = 1000
#: With `within`, an event is forgotten after this many half-lives, at a 64th of its weight.
HALF_LIVES_KEPT = 6
_DEFAULT_LOOKS = 30
_DECIMAL = re.compile(r"0|-?[1-9][0-9]{0,19}")
_OF_GAP_RULE = ("method", "orders", "ordered", "repeats")
#: What to say of the likeliest names that are no option.
_CURES = {
    "window": "A Detector has a window",
    "half_life": "Give a Detector window=Decay(half_life=...)",
}

MethodName: TypeAlias = Literal["adaptive", "paper"]
Thresholds: TypeAlias = float | Mapping[int, float] | Iterable[float]


@dataclass(frozen=True, slots=True)
class Rolling:
    """Remember exactly the events of the last `length` of time."""

    length: Duration

    def __post_init__(self) -> None:
        parse_duration(self.length, "window")


@dataclass(frozen=True, slots=True)
class Decay:
    """Halve the weight of every count each `half_life`."""

    half_life: Duration

    def __post_init__(self) -> None:
        parse_duration(self.half_life, "half_life")


@dataclass(frozen=True, slots=True, kw_only=True)
class Scoring:
    """The rarer options of the BJS score.

    `epsilon` is the prior's pseudo-count. `base` is the logarithm's: scores reach 0.8326 with e
    and 1 with 2. `direction="under"` reports tuples that are rarer than expected; with `within`,
    pairs that avoid each other, or of which one suppresses the other.
    """

    epsilon: float = 1.0
    base: float = math.e
    direction: Literal["over", "under"] = "over"

    def __post_init__(self) -> None:
        _require(_above(self.epsilon, 0), "epsilon", self.epsilon, "a positive number, such as 1")
        _require(_above(self.base, 1), "base", self.base, "above 1: e (the default) or 2")
        known = self.direction in ("over", "under")
        _require(known, "direction", self.direction, "'over' or 'under'")

    @property
    def sign(self) -> float:
        """+1 if an excess is sought, −1 if a lack."""
        return 1.0 if self.direction == "over" else -1.0

    @property
    def top(self) -> float:
        """The highest score there is."""
        return math.sqrt(math.log(2, self.base))


@dataclass(frozen=True, slots=True, kw_only=True)
class Limits:
    """What a detector refuses to go past.

    Args:
        symbol_length: The characters of a symbol, a context or a key.
        symbols: The sources in the window.
        tuples: With `dt`, the tuples in one table. With `within`, the events that are held.
        keys: The keys that have a detector.
        leap: An event that is this far ahead of all others, a window by default, waits for a
            second source to confirm it.
    """

    symbol_length: int = 4096
    symbols: int = MAX_SYMBOLS
    tuples: int = 100_000_000
    keys: int = 1_000_000
    leap: Duration | None = None

    def __post_init__(self) -> None:
        for name in ("symbol_length", "symbols", "tuples", "keys"):
            limit = getattr(self, name)
            _require(_whole(limit) and limit > 0, f"limits.{name}", limit, "a positive integer")
        _require(self.symbols <= MAX_SYMBOLS, "limits.symbols", self.symbols, "2000000 or fewer")


#: A plain duration is a rolling window.
WindowLike: TypeAlias = Rolling | Decay | Duration


class RecordingOptions(TypedDict, total=False):
    """The options of one look at a whole recording. `Settings.of` has their defaults."""

    within: Duration | Iterable[Duration] | None
    max_lag: Duration | None
    cues: Symbol | Iterable[Symbol] | None
    mirrored: bool
    orders: int | Iterable[int]
    method: MethodName
    threshold: Thresholds
    false_alarms: float
    ordered: bool
    repeats: bool
    time_unit: str
    seed: int
    scoring: Scoring
    limits: Limits


class DetectorOptions(RecordingOptions, total=False):
    """The options of a detector. `Settings.of` has their defaults."""

    every: Duration | None
    hold: Duration | None
    hysteresis: float
    lateness: Duration


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """Options in their one canonical form, with durations in nanoseconds."""

    #: 0 where whole groups are sought.
    dt: int
    #: The rolling window's length or the half-life; 0 for a whole recording.
    span: int
    decays: bool
    every: int
    orders: tuple[int, ...]
    method: MethodName
    thresholds: Mapping[int, float]
    hysteresis: float
    false_alarms: float
    ordered: bool
    repeats: bool
    lateness: int
    #: The nanoseconds in the unit of plain numbers.
    unit: int
    seed: int
    scoring: Scoring
    limits: Limits
    #: The time scales of whole groups, finest first. With neither these nor `dt`, they are chosen.
    within: tuple[int, ...] = ()
    max_lag: int = 0
    #: The symbols whose events are known causes, and never members: integers, then strings, sorted.
    cues: tuple[Symbol, ...] = ()
    #: How long a group stands while its members are silent; 0 for as long as the window is.
    hold: int = 0
    #: Whether a group of symbols that end in + or - is one with its mirror image.
    mirrored: bool = False

    @classmethod
    def of(
        cls,
        dt: Duration | None = None,
        window: WindowLike | None = None,
        *,
        within: Duration | Iterable[Duration] | None = None,
        max_lag: Duration | None = None,
        cues: Symbol | Iterable[Symbol] | None = None,
        mirrored: bool = False,
        every: Duration | None = None,
        hold: Duration | None = None,
        orders: int | Iterable[int] | None = None,
        method: MethodName | None = None,
        threshold: Thresholds = 0.6,
        hysteresis: float = 0.1,
        false_alarms: float = 0.01,
        ordered: bool = False,
        repeats: bool = False,
        lateness: Duration = 0,
        time_unit: str = "s",
        seed: int = 0,
        scoring: Scoring | None = None,
        limits: Limits | None = None,
    ) -> "Settings":
        """Check options as users give them. No `window` means a whole recording."""
        scoring, limits = scoring or Scoring(), limits or Limits()
        unit = unit_size(time_unit)
        span = _span(window, unit)
        _check_kind(dt, within, max_lag, (method, orders, ordered or None, repeats or None))
        method = "adaptive" if method is None else method
        _require(method in ("adaptive", "paper"), "method", method, "'adaptive' or 'paper'")
        _require(_above(false_alarms, 0), "false_alarms", false_alarms, "positive, such as 0.01")
        in_range = _above(hysteresis, -1) and 0 <= hysteresis <= 1
        _require(in_range, "hysteresis", hysteresis, "from 0 to 1, such as 0.1")
        _require(_whole(seed) and abs(seed) < 2**63, "seed", seed, "a 64-bit integer")
        _require(ordered in (True, False), "ordered", ordered, "True or False")
        _require(repeats in (True, False), "repeats", repeats, "True or False")
        _require(isinstance(scoring, Scoring), "scoring", scoring, "a Scoring(...)")
        _require(isinstance(limits, Limits), "limits", limits, "a Limits(...)")
        if limits.leap is not None:
            limits = replace(
                limits, leap=format_duration(parse_duration(limits.leap, "leap", unit))
            )
        if dt is None:
            one = "one number where groups have any size"
            _require(not isinstance(threshold, Iterable), "threshold", threshold, one)
        usual_orders = (2,) if dt is None else (2, 3)
        thresholds = _thresholds(
            threshold, _orders(usual_orders if orders is None else orders), scoring
        )
        scales, causes = _scales(within, span, unit), cue_symbols(cues, limits.symbol_length)
        if causes and dt is not None:
            raise InputError(
                "cues is an option of within: the paper's method allows for no known cause. "
                "Give within in place of dt, or leave the cues out."
            )
        if hold is not None and dt is not None:
            raise InputError(
                "hold is an option of within: the paper's method keeps a tuple only while the "
                "window has it. Give within in place of dt, or leave hold out."
            )
        _require(mirrored in (True, False), "mirrored", mirrored, "True or False")
        if mirrored and (dt is not None or scoring.sign < 0):
            raise InputError(
                "mirrored is an option of whole groups. Leave it out with dt or direction 'under'."
            )
        _require(hold is None or span > 0, "hold", hold, "left out where there is no window")
        return cls(
            dt=0 if dt is None else parse_duration(dt, "dt", unit),
            within=scales,
            max_lag=_max_lag(max_lag, scales, span, unit),
            cues=causes,
            mirrored=bool(mirrored),
            span=span,
            decays=isinstance(window, Decay),
            every=_usual_every(span, scales) if every is dt is None else _every(every, span, unit),
            hold=0 if hold is None else parse_duration(hold, "hold", unit),
            orders=tuple(thresholds),
            method=method,
            thresholds=thresholds,
            hysteresis=float(hysteresis),
            false_alarms=float(false_alarms),
            ordered=bool(ordered),
            repeats=bool(repeats),
            lateness=parse_duration(lateness, "lateness", unit, zero=True),
            unit=unit,
            seed=int(seed),
            scoring=scoring,
            limits=limits,
        )

    @property
    def whole_groups(self) -> bool:
        """Whether groups of any size are sought (`within`), and not the tuples of `dt`."""
        return not self.dt

    @property
    def memory(self) -> int:
        """How long `within` remembers an event."""
        return min(self.span * (HALF_LIVES_KEPT if self.decays else 1), 2**62 - 1)

    @property
    def held_for(self) -> int:
        """How long a group stands while its members are silent."""
        return self.hold or self.memory

    @property
    def leap(self) -> int:
        """How far an event may be ahead of all others before it needs to be confirmed."""
        if not self.span:
            return 2**63 - 1
        leap = self.limits.leap
        usual = max(self.span, self.every, self.dt)
        return self.lateness + (usual if leap is None else parse_duration(leap, "leap"))

    def threshold(self, order: int, *, standing: bool = False) -> float:
        """The score that a tuple needs in order to appear, or to stay if it is `standing`."""
        return max(0.0, round(self.thresholds[order] - self.hysteresis * standing, 12))

    def to_dict(self) -> dict[str, Any]:
        """The settings as readable JSON, under the names of the options."""
        window = {
            "half_life" if self.decays else "window": format_duration(self.span),
            "every": format_duration(self.every),
            **({"hold": format_duration(self.hold)} if self.hold else {}),
            "hysteresis": self.hysteresis,
            "lateness": format_duration(self.lateness),
        }
        record: dict[str, Any] = {
            "dt": format_duration(self.dt),
            "within": [format_duration(scale) for scale in self.within] or None,
            "max_lag": format_duration(self.max_lag) if self.max_lag else None,
            **({"cues": list(self.cues)} if self.cues else {}),
            **({"mirrored": True} if self.mirrored else {}),
            **(window if self.span else {}),
            "orders": list(self.orders),
            "method": self.method,
            "threshold": list(self.thresholds.values()),
            "false_alarms": self.false_alarms,
            "ordered": self.ordered,
            "repeats": self.repeats,
            "time_unit": format_duration(self.unit).removeprefix("1").replace("7d", "w"),
            "seed": self.seed,
            "scoring": asdict(self.scoring),
            "limits": asdict(self.limits),
        }
        if not self.whole_groups:
            return {name: record[name] for name in record if name not in ("within", "max_lag")}
        record["threshold"] = self.thresholds[2]
        return {name: record[name] for name in record if name not in ("dt", *_OF_GAP_RULE)}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Settings":
        """The settings that `to_dict` described."""
        options: dict[str, Any] = dict(
            saved, scoring=Scoring(**saved["scoring"]), limits=Limits(**saved["limits"])
        )
        window: Rolling | Decay | None = None
        if "window" in options:
            window = Rolling(options.pop("window"))
        elif "half_life" in options:
            window = Decay(options.pop("half_life"))
        return cls.of(window=window, **options)

    def differences(self, other: "Settings") -> list[str]:
        """The options that would give other results, each as "name: ours, not theirs".

        Limits on size are not among them, so that a run that met one can go on with it raised.
        """
        defaults = _every(None, self.span, self.unit), _usual_every(other.span, other.within)
        if self.whole_groups and (self.every, other.every) == defaults:
            # State of format 2 goes on with the default of its day.
            other = replace(other, every=self.every)
        ours, theirs = self._decisive(), other._decisive()
        return [
            f"{name}: {ours.get(name)}, not {theirs.get(name)}"
            for name in ours | theirs
            if ours.get(name) != theirs.get(name)
        ]

    def _decisive(self) -> dict[str, Any]:
        options = self.to_dict()
        scoring, limits = options.pop("scoring"), options.pop("limits")
        return {**options, **scoring, "leap": limits["leap"]}


def check_names(options: Iterable[str], place: str) -> None:
    """Refuse what is no option, in the name of the `place` that the user called."""
    for name in options:
        if name not in DetectorOptions.__annotations__:
            known = ", ".join(DetectorOptions.__annotations__)
            cure = _CURES.get(name, f"There are {known}")
            raise TypeError(f"{place} has no option {name!r}. {cure}.")


def cue_symbols(
    cues: Symbol | Iterable[Symbol] | None, longest: float = math.inf
) -> tuple[Symbol, ...]:
    """The option `cues` in its canonical form. 7 and "7" are one cue, which is written 7."""
    several = isinstance(cues, Iterable) and not isinstance(cues, str | bytes)
    several &= getattr(cues, "ndim", None) != 0
    listed: Any = () if cues is None else cues if several else [cues]
    found: set[Symbol] = set()
    for cue in listed:
        usable = _whole(cue) or (isinstance(cue, str) and 0 < len(cue) <= longest)
        _require(usable, "cues", cue, "symbols, which are strings or integers, as in ['tone', 7]")
        text = str.__str__(cue) if isinstance(cue, str) else str(int(cue))
        found.add(int(text) if _DECIMAL.fullmatch(text) else text)
    return tuple(sorted(found, key=lambda cue: (isinstance(cue, str), cue)))


def _check_kind(dt: object, within: object, max_lag: object, of_gap_rule: Iterable[object]) -> None:
    """Refuse a mixture of the options of `dt` and those of `within`."""
    if dt is not None and within is not None:
        raise InputError(
            "dt and within are both given. Keep within to find whole groups of any size, or dt "
            "to find the paper's motifs of neighbouring events."
        )
    if dt is not None and max_lag is not None:
        raise InputError("max_lag is an option of within. Give within in place of dt.")
    for name, value in zip(_OF_GAP_RULE, of_gap_rule, strict=True):
        if dt is None and value is not None:
            cure = "give dt" if within is None else "give dt in place of within"
            raise InputError(f"{name} is an option of the gap rule. Leave it out, or {cure}.")


def _scales(within: Duration | Iterable[Duration] | None, span: int, unit: int) -> tuple[int, ...]:
    if within is None:
        return ()
    # An array of no dimension, such as a number with a unit, cannot be iterated.
    several = isinstance(within, Iterable) and getattr(within, "ndim", None) != 0
    listed: Any = within.split(",") if isinstance(within, str) else within if several else [within]
    scales = tuple(sorted({parse_duration(scale, "within", unit) for scale in listed}))
    _require(0 < len(scales) <= MAX_SCALES, "within", within, f"1 to {MAX_SCALES} durations")
    _require(not span or scales[-1] < span, "within", within, "shorter than the window")
    _require(scales[-1] < 2**56, "within", within, "shorter than two years")
    return scales


def _max_lag(max_lag: Duration | None, scales: tuple[int, ...], span: int, unit: int) -> int:
    if max_lag is None:
        return 0
    longest = parse_duration(max_lag, "max_lag", unit)
    if scales and longest < scales[0]:
        raise InputError(
            f"max_lag ({format_duration(longest)}) is below within ({format_duration(scales[0])}), "
            "which joins such events already. Raise max_lag, or leave it out."
        )
    if scales and longest > MOST_LAG_STEPS * scales[0]:
        raise InputError(
            f"max_lag ({format_duration(longest)}) is over {MOST_LAG_STEPS:,} times within "
            f"({format_duration(scales[0])}): too many delays to try. Lower it, or raise within."
        )
    _require(not span or 4 * longest <= span, "max_lag", max_lag, "at most a quarter of the window")
    _require(longest < 2**58, "max_lag", max_lag, "shorter than nine years")
    return longest


def _span(window: WindowLike | None, unit: int) -> int:
    if isinstance(window, Rolling):
        return parse_duration(window.length, "window", unit)
    if isinstance(window, Decay):
        return parse_duration(window.half_life, "half_life", unit)
    return 0 if window is None else parse_duration(window, "window", unit)


def _every(every: Duration | None, span: int, unit: int) -> int:
    if every is None:
        return max(1, span // _DEFAULT_LOOKS) if span else 0
    step = parse_duration(every, "every", unit)
    _require(span <= step * MAX_LOOKS, "every", every, "at least a millionth of the window")
    return step


def _usual_every(span: int, scales: tuple[int, ...]) -> int:
    """With `within`, times only need to be round: the engine looks when the events call for it."""
    if not span:
        return 0
    fine = min([max(SECOND, span // 3600), *(100 * scale for scale in scales)])
    step = max(1, min(span // 120, max(fine, SECOND // 10, 3 * span // MAX_LOOKS)))
    power = 10 ** (len(str(step)) - 1)
    return int(max(digit * power for digit in (1, 2, 5) if digit * power <= step))


def _orders(orders: int | Iterable[int]) -> list[int]:
    listed = list(orders) if isinstance(orders, Iterable) else [orders]
    usable = bool(listed) and all(_whole(order) and 2 <= order <= MAX_ORDER for order in listed)
    _require(usable, "orders", orders, f"integers from 2 to {MAX_ORDER}, such as (2, 3)")
    return list(dict.fromkeys(map(int, listed)))


def _thresholds(threshold: Thresholds, orders: list[int], scoring: Scoring) -> dict[int, float]:
    if isinstance(threshold, Mapping):
        listed = [threshold[order] for order in orders if order in threshold]
    elif isinstance(threshold, Iterable) and not isinstance(threshold, str):
        listed = list(threshold)
    else:
        listed = [threshold] * len(orders)
    each = f"one number, or one for each of the orders {orders}"
    _require(len(listed) == len(orders), "threshold", threshold, each)
    for value in listed:
        in_range = _above(value, -1) and 0 <= value <= scoring.top
        _require(in_range, "threshold", value, f"from 0 to the top score, {scoring.top:.4f}")
    return dict(sorted(zip(orders, map(float, listed), strict=True)))


def _above(value: object, floor: float) -> bool:
    number = isinstance(value, Real) and not isinstance(value, bool)
    return number and floor < float(value) < math.inf  # type: ignore[arg-type]


def _whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _require(holds: bool, option: str, value: object, rule: str) -> None:
    if not holds:
        raise InputError(f"{option} must be {rule}, not {value!r}.")
