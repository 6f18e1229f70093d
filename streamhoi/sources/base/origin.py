"""One file or stream that is being read: its name, what was assumed of it, and its bad rows."""

from dataclasses import dataclass, field
from pathlib import Path

from streamhoi.core.base.errors import InputError
from streamhoi.sources.base.reading import Reading
from streamhoi.sources.base.source import BadRecord

PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".lz4", ".zip")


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
    notes: dict[str, None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        name = Path(self.name)
        unpacked = Path(name.stem) if name.suffix.lower() in PACKED_SUFFIXES else name
        self.stem = self.stem or (name.resolve().name if name.is_dir() else unpacked.stem)

    def assume(self, *notes: str) -> None:
        """Keep a guess for the closing summary."""
        self.notes.update(dict.fromkeys(notes))

    def error(self, cause: str) -> InputError:
        """An error that names this input."""
        return InputError(f"{self.name}: {cause}")


def stop_at(record: BadRecord) -> None:
    """What becomes of a bad row if nobody has asked for it."""
    (_, name), *rest = record.place.items()
    place = ", ".join([name, *(f"{unit} {number}" for unit, number in rest)])
    raise InputError(f"{place}: {record.cause}")
