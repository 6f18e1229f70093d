"""Users' text stays text: in a terminal, in a spreadsheet and in a chat."""

import json
import re
import unicodedata

_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
#: What makes a mention, an HTML entity or a link's scheme.
_LIVE = re.compile(r"@|&(?=#?\w+;)|:(?=//)|(?:(?<=script)|(?<=data)|(?<=mailto)):", re.IGNORECASE)
_DOT_OF_A_HOST = re.compile(r"(?<=\w)\.(?=[^\W\d_]{2})")
_ANGLES = str.maketrans(
    "<>",
    "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK}\N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK}",
)


def printable(text: str) -> str:
    """The text with control and invisible characters spelled out, as in `\\x1b`."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def inert(cell: str) -> str:
    """The cell, behind an apostrophe if a spreadsheet would run it as a formula."""
    # In some locales it takes the full-width signs for the plain ones.
    first = unicodedata.normalize("NFKC", cell.lstrip()[:1])
    formula = first.startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if formula else cell


def muted(text: str) -> str:
    """The text with nothing in it that a chat takes for a mention, markup or a URL.

    >>> muted("@everyone <!channel>")
    '[@]everyone ‹!channel›'
    """  # noqa: RUF002
    return _LIVE.sub(r"[\g<0>]", printable(text)).translate(_ANGLES).replace("](", "] (")


def defanged(text: str) -> str:
    """`muted`, and with no bare host name either, which a chat would make a link and fetch.

    >>> defanged("https://example.org/a")
    'https[:]//example[.]org/a'
    """
    return _DOT_OF_A_HOST.sub("[.]", muted(text))


def printable_json(value: object) -> str:
    """JSON that reads back whole, in which only what cannot be printed is escaped."""
    text = json.dumps(value, ensure_ascii=False)
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else json.dumps(each)[1:-1] for each in text)


def defanged_json(symbols: object) -> str:
    """A JSON array that reads back whole, with an escape for all that `defanged` would alter."""

    def escape(found: re.Match[str]) -> str:
        return f"\\u{ord(found[0]):04x}"

    live = rf"{_LIVE.pattern}|{_DOT_OF_A_HOST.pattern}|[<>]|(?<=\])\("
    return re.sub(live, escape, printable_json(symbols), flags=re.IGNORECASE)
