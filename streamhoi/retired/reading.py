"""Two steps of reading that 0.1.0 offered."""

from collections.abc import Callable, Generator
from contextlib import closing, suppress
from itertools import takewhile

from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.dates import parse_moment
from streamhoi.sources.rotation import CutShortError, LogFile


def parse_date(text: str, order: Callable[[], str]) -> int | None:
    """Nanoseconds since 1970, or None. `order` gives "dmy" or "mdy" for a day like 03/04/2024.

    A zone that is given by its name alone is left to `parse_moment`.
    """
    moment = parse_moment(text, order)
    return moment[0] if moment and not moment[1] else None


def growing_chunks(origin: Origin) -> Generator[bytes, None, None]:
    """A file, and whatever is added to it. It fails at a rotation."""
    with closing(LogFile(origin, origin.path)) as file, suppress(CutShortError):
        yield from takewhile(lambda chunk: chunk or origin.path.exists(), file.growing(follow=True))
    raise origin.error(
        "the file was cut short, removed or replaced while it was followed. "
        "To follow a log that rotates, use open_source with Reading(follow=True)."
    )
