"""One file or stream that is being read: its name, what was assumed of it, and its bad rows."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.sources.base.notes import Notes
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.base.source import BadRecord

PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".lz4", ".zip")
#: For the schemes of some URLs, a program that prints what is there.
_FETCHERS = {
    "wss?": "websocat URL",
    "tcp|udp": "nc HOST PORT",
    "https?|ftp": "curl -sN URL",
    "s3": "aws s3 cp URL -",
    "mqtts?": "mosquitto_sub -L URL",
}


@dataclass(slots=True)
class Origin:
    """What the readers of one input share."""

    #: As messages call it.
    name: str
    path: Path
    reading: Reading
    #: Whether it is one of several inputs, and so may hold a single symbol.
    among_others: bool = False
    #: Whether lines are to be passed on as they come, with no look at later ones.
    live: bool = False
    #: What its symbols are named after: BRK.B, for prices/BRK.B.csv.gz.
    stem: str = ""
    share_read: float = 0.0
    notes: Notes = field(default_factory=Notes)
    #: What file:name stands for: the stem, less its dates and what all the inputs' names share.
    short_name: str = ""
    #: And file:path: the same with its folders.
    short_path: str = ""
    #: The columns that its folders stand for, as in symbol=AAA/; and the symbol, if one gives it.
    partitions: dict[str, str] = field(default_factory=dict)
    partition_symbol: str | None = None
    #: The date in its name, if any, as 2024-01-31.
    day: str = ""
    #: What its lines are called, in a place.
    counted_in: str = "line"
    #: A further cure for any of its errors, such as another sheet.
    hint: str = ""
    #: Whether it is a table of cues, which needs no column but its times.
    holds_cues: bool = False
    #: What a spike sorter calls each of its units.
    labels: dict[Symbol, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        name = Path(self.name)
        unpacked = Path(name.stem) if name.suffix.lower() in PACKED_SUFFIXES else name
        self.stem = self.stem or (name.resolve().name if name.is_dir() else unpacked.stem)
        self.short_name, self.short_path = (
            self.short_name or self.stem,
            self.short_path or self.stem,
        )

    def assume(self, *notes: str) -> None:
        """Keep a guess for the closing summary."""
        self.notes.guesses.update(dict.fromkeys(notes))

    def warn(self, topic: str, doubt: str) -> None:
        """Give a warning that names this input, unless its source has had one on the topic."""
        self.notes.tally.warn(topic, f"{self.name}: {doubt}")

    def error(self, cause: str) -> InputError:
        """An error that names this input."""
        return InputError(f"{self.name}: {cause}{self.hint}")


def stop_at(record: BadRecord) -> None:
    """What becomes of a bad row if nobody has asked for it."""
    (_, name), *rest = record.place.items()
    place = ", ".join([name, *(f"{unit} {number}" for unit, number in rest)])
    raise InputError(f"{place}: {record.cause}")


def check_paths(paths: Iterable[Path]) -> None:
    """Refuse one that is not there, unless it is "-"."""
    for path in paths:
        if str(path) == "-" or path.exists():
            continue
        # The rest of a URL may hold a key.
        if url := re.match(r"([a-zA-Z][\w+.-]+):[/\\]", str(path)):
            known = (how for schemes, how in _FETCHERS.items() if re.fullmatch(schemes, url[1]))
            raise InputError(
                f"{url[1]}:// is no input that streamhoi connects to: only kafka:// is. Pipe the "
                f"feed in, a message on each line: {next(known, 'PROGRAM')} | streamhoi watch - "
                "... In Python, give its messages to streamhoi.watch."
            )
        raise InputError(f"{path}: there is no such file or folder. Check the path.")
