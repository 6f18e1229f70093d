"""From the time on a wall clock to UTC, through the changes of daylight saving."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.durations import SECOND
from streamhoi.core.base.errors import InputError
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.parsing.cells import CellError, Faults, quoted
from streamhoi.sources.parsing.dates import OFFSETS, REGIONS

#: The codes of a time whose offset is applied already, and of one that names no zone.
SETTLED, UNNAMED = 0, 1

_MINUTE, _HOUR, _DAY = 60 * SECOND, 3_600 * SECOND, 86_400 * SECOND
#: Rows may be this far out of order without meaning that the clocks went back.
_JITTER = _MINUTE
_OFFSET = re.compile(r"(?:utc|gmt)?([+-])([01]?\d)(?::?([0-5]\d))?")
_EPOCH = datetime(1970, 1, 1)
_CHOOSE = "Give --repeated-hour first or second, or write the dates with their offsets."


def find_zone(name: str) -> tzinfo | None:
    """The zone that is called America/New_York, ET, UTC or +05:30, in any letter case."""
    name = name.strip().lower()
    if match := _OFFSET.fullmatch(name):
        ahead = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(ahead if match[1] == "+" else -ahead) if ahead else UTC
    if name in ("z", "utc", "gmt"):
        return UTC
    known = _known_zones().get(REGIONS.get(name, name).replace(" ", "_"))
    return ZoneInfo(known) if known else None


@cache
def _known_zones() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


class Zones:
    """The zones of one column of dates, each known by a code."""

    def __init__(self, reading: Reading) -> None:
        self._given, self._pass = reading.timezone, reading.dialect.repeated_hour
        zone = UTC if reading.timezone is None else find_zone(reading.timezone)
        # EST is five hours behind all year, which those who write it seldom mean.
        if zone is None or str(zone) in ("EST", "MST"):
            raise InputError(
                f"--timezone {reading.timezone!r} is not the name of one zone. "
                "Give one like America/New_York, Europe/London or +05:30."
            )
        self._zones: list[tuple[tzinfo, str]] = [(UTC, ""), (zone, "")]
        self._codes: dict[str | None, int] = {"": SETTLED, None: UNNAMED}
        #: The last time that was placed, in UTC.
        self.latest: int | None = None
        #: Whether a date named no zone, and whether any lacked its offset.
        self.saw_unnamed = self.saw_local = False
        self._repeated = self._went_back = False

    def code(self, name: str | None) -> int:
        """The code of a zone that a date names."""
        if name not in self._codes:
            assert name
            if name in OFFSETS:
                self._zones.append((timezone(timedelta(hours=OFFSETS[name])), ""))
            elif zone := find_zone(name):
                self._zones.append((zone, ""))
            elif self._given and name.isalpha():
                self._zones.append((self._zones[UNNAMED][0], name.upper()))
            else:
                cure = "Name it with --timezone" if name.isalpha() else "Write its offset"
                raise CellError(f"{quoted(name.upper())} is not the name of one zone. {cure}.")
            self._codes[name] = len(self._zones) - 1
        return self._codes[name]

    def to_utc(
        self, local: NDArray[np.int64], codes: NDArray[np.int64], faults: Faults
    ) -> NDArray[np.int64]:
        """The times in UTC. A row that cannot be placed joins the `faults`."""
        codes[list(faults)] = SETTLED
        used = np.flatnonzero(np.bincount(codes)).tolist() if codes.any() else [SETTLED]
        self.saw_unnamed |= UNNAMED in used
        self.saw_local |= used != [SETTLED]
        if all(self._zones[code][0] is UTC for code in used):
            return local
        early, late = local.copy(), local.copy()
        for code in used:
            rows = np.flatnonzero(codes == code)
            zone, abbreviation = self._zones[code]
            first, second = _offsets(local[rows], zone)
            if abbreviation:
                first = second = self._by_name(local, rows, zone, abbreviation, faults)
            early[rows] -= first
            late[rows] -= second
        # A day whose midnight was skipped still has a start.
        for row in np.flatnonzero((early > late) & (local % _DAY != 0)).tolist():
            faults[row] = (
                f"the time {_wall(local[row])} never came in {self._zones[codes[row]][0]}, as the "
                "clocks went forward. Check the zone (--timezone)."
            )
        good = np.delete(np.arange(len(local)), list(faults))
        if (early < late).any():
            self._place_repeated(early, late, good, faults)
        self.latest = int(early[good[-1]]) if len(good) else self.latest
        return early

    def assumptions(self) -> list[str]:
        """What was guessed, for the closing summary."""
        notes = ["dates with no offset are in UTC"] * (self.saw_unnamed and not self._given)
        return notes + ["the rows' order tells the hour that is repeated"] * self._went_back

    def doubt(self) -> str | None:
        """What remains unsure, once all rows are read."""
        if not self._repeated or self._went_back:
            return None
        return (
            "some times lie in the hour that daylight saving repeats, and the rows' order does "
            f"not show in which pass: they may be an hour off. {_CHOOSE}"
        )

    def _by_name(
        self,
        local: NDArray[np.int64],
        rows: NDArray[np.intp],
        zone: tzinfo,
        abbreviation: str,
        faults: Faults,
    ) -> NDArray[np.int64]:
        """The offsets of times that are marked CST, say, if the zone is called so at the time."""
        hours, which = np.unique(local[rows] // _HOUR, return_inverse=True)
        offsets = np.zeros(len(hours), np.int64)
        for index, hour in enumerate(hours.tolist()):
            folds = [f for f in (0, 1) if zone.tzname(_wall(hour * _HOUR, f)) == abbreviation]
            if folds:
                offsets[index] = _offset(zone, hour * _HOUR, folds[0])
            else:
                cause = f"{zone} is not on {abbreviation} at this time. Check --timezone."
                faults.update(dict.fromkeys(rows[which == index].tolist(), cause))
        return offsets[which]

    def _place_repeated(
        self,
        early: NDArray[np.int64],
        late: NDArray[np.int64],
        good: NDArray[np.intp],
        faults: Faults,
    ) -> None:
        """Put each time that came twice in the pass that keeps the rows in order."""
        twice = early[good] < late[good]
        if self._pass:
            early[good[twice]] = (late if self._pass == "second" else early)[good[twice]]
            return
        self._repeated = True
        steps = np.diff(early[good[~twice]])
        forward, back = (steps > 0).sum(), (steps < -_JITTER).sum()
        sign = -1 if back > forward else 1
        shuffled = 3 * min(forward, back) > max(forward, back) + 3
        hourly = len(steps) and np.abs(steps).min() >= _HOUR
        for index in np.flatnonzero(twice).tolist():
            row = int(good[index])
            before = int(early[good[index - 1]]) if index else self.latest
            passes = [int(early[row]), int(late[row])][::sign]
            slack = -1 if hourly else _JITTER
            fits = [t for t in passes if before is None or sign * (t - before) >= -slack]
            if shuffled or not fits:
                faults[row] = (
                    "the time came twice, as the clocks went back, and the rows are not in an "
                    f"order that tells which is meant. {_CHOOSE}"
                )
            else:
                self._went_back |= fits[0] != passes[0]
                early[row] = fits[0]


def _offsets(local: NDArray[np.int64], zone: tzinfo) -> NDArray[np.int64]:
    """Each time's offset in its first and second pass. They differ only where the clocks change."""
    days, which = np.unique(local // _DAY, return_inverse=True)
    starts, ends = (
        np.array([_offset(zone, (day + fold) * _DAY, fold) for day in days.tolist()], np.int64)
        for fold in (0, 1)
    )
    offsets = np.array([starts[which]] * 2)
    if len(rows := np.flatnonzero((starts != ends)[which])):
        minutes, which = np.unique(local[rows] // _MINUTE, return_inverse=True)
        exact = [[_offset(zone, m * _MINUTE, fold) for m in minutes.tolist()] for fold in (0, 1)]
        offsets[:, rows] = np.array(exact)[:, which]
    return offsets


def _offset(zone: tzinfo, local: int, fold: int) -> int:
    return int((zone.utcoffset(_wall(local, fold)) or timedelta()).total_seconds()) * SECOND


def _wall(local: int, fold: int = 0) -> datetime:
    return (_EPOCH + timedelta(seconds=int(local) // SECOND)).replace(fold=fold)
