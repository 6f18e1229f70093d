"""The fields of one record of delimited text."""

import re
from collections.abc import Iterable
from functools import cache

from streamhoi.core.base.errors import InputError

#: From the least to the most likely to occur inside a field.
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?]|#{3})")

_CLOSES_QUOTE = re.compile(r'(?:[^"]++|"")*+"')
_CLOCK = re.compile(r"\d\d?:\d\d\S*|[AP]M|[+-]\d\d:?\d\d")


def parse_delimiter(text: str) -> str:
    """The character that --delimiter names."""
    character = ({name: d for d, name in DELIMITERS.items()} | {"\\t": "\t"}).get(text, text)
    if len(character) != 1 or not character.isascii() or character in '"\r\n\0':
        raise InputError(f"--delimiter {text!r} is not one character. Give one, 'tab' or 'space'.")
    return character


def split_fields(record: str, delimiter: str, width: int | None = None) -> list[str] | None:
    """The fields, or None if the record ends inside quotes. `width` is how many are expected."""
    if delimiter == " ":
        record = record.strip()
    if '"' not in record:
        fields = record.split() if delimiter == " " else record.split(delimiter)
    else:
        fields, start, pattern = [], 0, _field(delimiter)
        while start <= len(record):
            match = pattern.match(record, start)
            assert match, "the pattern matches the empty text"
            if match["inside"] is not None and not match["closed"]:
                return None
            fields.append((match["inside"] or "").replace('""', '"') + match["bare"])
            start = match.end() + 1
    if width is None:
        return fields
    while len(fields) > width and not fields[-1].strip():
        fields.pop()
    return _with_whole_dates(fields, width) if delimiter == " " else fields


def record_length(rest: Iterable[str], delimiter: str, longest: int) -> int:
    """The lines of a record whose first ends inside quotes, given the `rest`.

    It is 1 if that quote is a stray one, and 0 if only later lines can tell. A record has at most
    `longest` characters.
    """
    size = 0
    for count, line in enumerate(rest, 2):
        if (size := size + len(line)) > longest:
            return 1
        if closing := _CLOSES_QUOTE.match(line):
            # Text after the quote shows that it opens another field, and closes none.
            if line[closing.end() :][:1] not in ("", delimiter):
                return 1
            if split_fields(f'"{line}', delimiter) is not None:
                return count
    return 0


def is_blank(line: str) -> bool:
    """Whether a line is an empty row, as an editor or a spreadsheet leaves one."""
    return not line.strip(' \t,;|"\x1a\ufeff\u00a0')


def is_comment(line: str) -> bool:
    """Whether a line starts as comments do."""
    return line.lstrip().startswith(("#", "//"))


@cache
def _field(delimiter: str) -> re.Pattern[str]:
    stop = r" \t" if delimiter == " " else re.escape(delimiter)
    lead = r"[ \t]*+" if delimiter == " " else ""
    return re.compile(
        rf'{lead}(?: *"(?P<inside>(?:[^"]++|"")*+)(?P<closed>")?)?(?P<bare>[^{stop}]*)'
    )


def _with_whole_dates(fields: list[str], width: int) -> list[str]:
    """Spaces part the fields, but not a date from its time of day."""
    for i in range(len(fields) - 1, 0, -1):
        if len(fields) > width and _CLOCK.fullmatch(fields[i].partition(" ")[0]):
            fields[i - 1 : i + 1] = [f"{fields[i - 1]} {fields[i]}"]
    return fields
