"""Whether a table's events bear out what was guessed from its top.

Each check gives a cause and a cure if the sample speaks against the guess. A file's events are
handed on only after that, so a wrong guess gives no result.
"""

import re
import shlex
from collections import Counter
from collections.abc import Callable

import numpy as np

from streamhoi.core.base.durations import SECOND
from streamhoi.sources.base.meetings import are_laid_over, restart_doubt
from streamhoi.sources.parsing.cells import quoted
from streamhoi.sources.parsing.numbers import is_number
from streamhoi.sources.parsing.placeholders import is_largest
from streamhoi.sources.tables.names import is_control_word, plain
from streamhoi.sources.tables.sample import TableSample

#: The names of columns whose items have no spaces in them.
_LISTS = re.compile(r"(?:url|link|hashtag|mention|domain)s?(?:list)?$|(?:tag|id|word)(?:s|list)$")
_SEPARATOR = re.compile(r"\S([;|]|,(?!.*/)| )\s*\S")
#: What a spreadsheet or a dataframe leaves of a number of twelve digits or more.
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?[eE]\+(?:1[1-9]|[2-9]\d)\b|\b\d{16,}\.0$")
_NOBODY = re.compile(
    r"(?i:deleted(?:[ _](?:user|account))?|unknown|anonymous|undefined|null|none|#?n/a|<na>)"
    r"|[\[(][a-zA-Z/ ]+[\])]|0{8}-[0-]+|nan|NaN|\\N|-1?"
    r"|2147483647|4294967295|9223372036854775807|18446744073709551615"
)


class Refusal(str):
    """A doubt for which a file is refused. A live feed gets a warning, as for any other."""


def judge(sample: TableSample) -> None:
    """Stop or warn, if the sample speaks against what was guessed. The most telling come first."""
    layout, origin, reading = sample.layout, sample.origin, sample.origin.reading
    unitless = not (reading.time_unit or reading.time_format or reading.sample_rate)
    apart = reading.context_kinds or reading.text or reading.key
    counted, undated = bool(layout.witnesses.keys() & {"trial", "day"}), not sample.dated
    applies: dict[Callable[[TableSample], str | None], object] = {
        _few_times: undated and "time" in layout.unsure,
        _no_symbols: "symbol" in layout.unsure,
        _pooled_units: "channel" in layout.witnesses,
        _day_numbers: undated and unitless and not layout.time_unit,
        _overlaps: undated and counted,
        _restarts: undated and not (counted or apart or layout.trains or origin.live),
        _kinds: "kind" in layout.witnesses,
        _unsplit: reading.split is None and "context" in sample.names,
        _no_prices: reading.change is not None and len(layout.values) == 1,
        _rounded_names: True,
        _names_of_nobody: True,
    }
    for check in filter(applies.get, applies):
        if doubt := check(sample):
            if isinstance(doubt, Refusal) and not origin.live:
                raise origin.error(doubt)
            origin.warn(check.__name__, doubt)


def _few_times(sample: TableSample) -> str | None:
    """Twelve different values are not the times of 3,000 events."""
    distinct = len(np.unique(sample.times))
    if distinct > 100 or sample.rows < max(200, 4 * distinct**2):
        return None
    if distinct == 1 and sample.origin.among_others:
        return None
    return Refusal(
        f"column {quoted(sample.column('time'))} was taken for the time, but has only {distinct} "
        f"different values in {sample.rows:,} rows. Name the column of times with --time, "
        "even if it is this one."
    )


def _no_symbols(sample: TableSample) -> str | None:
    """A row's id, a message's kind and a constant do not say who acted."""
    names, count = sample.symbols.values, len(sample.events)
    taken = f"column {quoted(sample.column('symbol'))} was taken for the symbol, but"
    cure = "Name the column that says who acted with --symbol, even if it is this one."
    # A file for each day may list each symbol once.
    if len(names) >= 0.98 * count and count >= 25 and np.ptp(sample.times):
        return Refusal(
            f"{taken} has {len(names):,} different values in {count:,} rows, as an event's own id "
            f"would. {cure} file:name is the file's name, and column:name reads each column as the "
            "times of one symbol."
        )
    for word in filter(is_control_word, names[:20]):
        if str(word).lower().startswith(("heart", "subscri")):
            return Refusal(f"{taken} holds {quoted(word)}, as the kind of a message would. {cure}")
    if len(names) == 1 and count >= 25 and not sample.origin.among_others:
        return f"{taken} is {quoted(names[0])} in every row, so there is no group to find. {cure}"
    return None


def _pooled_units(sample: TableSample) -> str | None:
    """Sorters that work a channel at a time number the units of each from 1."""
    (channel, channels), name = sample.witness("channel"), sample.column("symbol")
    pairs = set(zip(sample.symbols.tolist(), channels.tolist(), strict=True))
    unit, spread = Counter(unit for unit, _ in pairs).most_common(1)[0]
    if spread < 2 or 2 * spread <= len(channels.values):
        return None
    return Refusal(
        f"{quoted(name)} {unit} comes on {spread} values of {quoted(channel)}, so each of them "
        f"may number its own units. If so, give --symbol {quoted(f'{channel},{name}')}; "
        f"if it is one unit, --symbol {quoted(name)}."
    )


def _day_numbers(sample: TableSample) -> str | None:
    """A spreadsheet saves 3 January 2024, 09:30, as 45294.395833."""
    # The years 1982 to 2036.
    if not 30_000 * SECOND < sample.times.min() <= sample.times.max() < 50_000 * SECOND:
        return None
    doubt = (
        "all times lie between 30,000 and 50,000, as a spreadsheet's day numbers do. If they "
        "are, give --time-format excel; if they are seconds, --time-unit s."
    )
    # Two decimals of a day are always whole seconds. More are so only if they are days.
    fractions = np.unique(sample.times % SECOND)
    telling = fractions[fractions % 10**7 > 0] * (86_400 / SECOND)
    are_days = len(telling) >= 3 and np.mean(np.abs(telling - np.rint(telling)) < 0.05) > 0.95
    return Refusal(doubt) if are_days else doubt


def _overlaps(sample: TableSample) -> str | None:
    """Times that count from the start of each trial or day lay them all over each other."""
    role = "trial" if "trial" in sample.layout.witnesses else "day"
    name, periods = sample.witness(role)
    if not are_laid_over(sample.times, periods):
        return None
    cause = f"time starts again with each {quoted(name)}, which lays them over each other."
    if role == "trial":
        return f"{cause} Give --context {quoted(name)} to keep them apart."
    doubt = f"{cause} Give --time {quoted(name + ',' + sample.column('time'))} to join the two."
    return doubt if sample.origin.reading.time else Refusal(doubt)


def _restarts(sample: TableSample) -> str | None:
    """The same, where no column is known to count the trials."""
    return restart_doubt(sample.times, sample.symbols)


def _kinds(sample: TableSample) -> str | None:
    """Quotes and heartbeats may have a time and a symbol, just as trades do."""
    name, cells = sample.witness("kind")
    if not 1 < len(kinds := sorted(filter(None, map(str, cells.values)))) < 10:
        return None
    listed = ", ".join(map(quoted, kinds))
    note = f"rows of every {quoted(name)} are events: {listed} (--where {name}=... chooses)"
    if any(map(is_control_word, kinds)):
        return f"{note}."
    sample.origin.assume(note)
    return None


def _unsplit(sample: TableSample) -> str | None:
    """A column called hashtags, whose cells have spaces in them, holds lists."""
    texts = sample.names["context"] if _LISTS.search(plain(sample.column("context"))) else ()
    found = (_SEPARATOR.search(text) for text in texts if " " in text or "://" not in text)
    if (example := next(filter(None, found), None)) is None:
        return None
    separator = "space" if example[1] == " " else repr(example[1])
    return (
        f"{quoted(example.string)} is taken for one context. If it lists several, give "
        f"--split {separator}; if not, --split none."
    )


def _no_prices(sample: TableSample) -> str | None:
    """Each sender has its own number for no price. All symbols leap to it, and back."""
    assert sample.events.values is not None
    order = np.argsort(sample.symbols.codes, kind="stable")
    values, goes_on = sample.events.values[order], np.diff(sample.symbols.codes[order]) == 0
    sizes = np.sort([values[:-1], values[1:]], axis=0)
    leaps = values[1:][goes_on & (sizes[1] > 0) & (sizes[0] < sizes[1] / 100)]
    # Those that are passed over anyway.
    is_share = not is_number(str(sample.origin.reading.change))
    leaps = leaps[:0] if (is_largest(leaps) | (is_share & (leaps == 0))).any() else leaps
    for value, count in Counter(leaps.tolist()).most_common(1):
        if count > max(1, len(leaps) / 3) and 4 * np.count_nonzero(values == value) < len(values):
            condition = shlex.quote(f"{sample.layout.name(sample.layout.values[0])}!={value:.15g}")
            return f"prices often leap to {value:.15g}. If it means none, give --where {condition}."
    return None


def _rounded_names(sample: TableSample) -> str | None:
    """A spreadsheet keeps 15 digits of an id, and writes 6. A float keeps 16."""
    for role, names in sample.names.items():
        long = [name for name in names if len(name) >= 16 and name.isdecimal()]
        were_floats = not sample.floats.isdisjoint(sample.layout.labels[role])
        rounded = [name for name in names if name[-4:-3] in "eE" or name.endswith(".0")]
        rounded = [name for name in rounded if _ROUNDED.search(name)]
        if were_floats or (len(long) > 5 and all(name.endswith("0") for name in long)):
            rounded += [name for name in long if int(name) > 2**53 or not were_floats]
        if rounded:
            return (
                f"{quoted(sample.column(role))} has ids such as {quoted(rounded[0])}, which a "
                f"spreadsheet or a float has rounded, so different {role}s may count as one. "
                f"Export the column again as text, or name another with --{role}."
            )
    return None


def _names_of_nobody(sample: TableSample) -> str | None:
    """All the rows that lack an account would be those of one busy account."""
    for role, names in sample.names.items():
        # NA is a ticker, and 0 a unit. Among long names they are neither.
        odd = {"NA", "0"} if sum(map(len, names)) > 5 * len(names) else set()
        nobody = [name for name in names if name in odd or _NOBODY.fullmatch(name)]
        if nobody and len(sample.layout.labels[role]) == 1 and role != "key":
            condition = shlex.quote(f"{sample.column(role)}!={','.join(nobody)}")
            return (
                f"{quoted(nobody[0])} counts as a {role} like any other. If it stands for none, "
                f"give --where {condition}."
            )
    return None
