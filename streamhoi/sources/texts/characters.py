"""What each character is to a word, and the plain form under which it is compared."""

import unicodedata

import numpy as np

from streamhoi.core.base.arrays import Letters

#: The kinds of character. An `IGNORED` one, such as an accent, neither ends a word nor counts. The
#: last two are of scripts without spaces: an `IDEOGRAPH` is a word, and so are two of `UNSPACED`.
UNKNOWN, SPACE, OTHER, IGNORED, DIGIT, LETTER, UNSPACED, IDEOGRAPH = range(8)
KIND_BITS = 3
_UNSPACED = ("HIRAGANA", "KATAKANA", "THAI", "LAO", "KHMER", "MYANMAR", "TIBETAN", "TAI ", "YI ")
#: Latin accents, Hebrew and Arabic vowels, the Arabic stretch, and the selectors of a glyph.
_OPTIONAL = (0x300, 0x36F), (0x591, 0x5BD), (0x640, 0x640), (0x64B, 0x65F), (0xFE00, 0xFE0F)

#: For each code point its plain form and its kind. Filling it all would take a second.
TABLE: Letters = np.zeros(0x110000, np.int32)
_PLAIN: dict[int, str] = {}


def learn(points: Letters) -> None:
    """Fill in the `TABLE` for these code points."""
    for point in np.unique(points).tolist():
        character = _plain(chr(point))
        TABLE[point] = ord(character) << KIND_BITS | _kind(character)
        _PLAIN[point] = "" if _kind(character) == IGNORED else character


def plain(word: str) -> str:
    """A word, whose characters have been learned, as it is compared."""
    return word.lower() if word.isascii() else word.translate(_PLAIN)


def _plain(character: str) -> str:
    """In lower case, of the usual width and weight, and with no accent."""
    usual = unicodedata.normalize("NFKC", character)
    folded = (usual if len(usual) == 1 else character).casefold()
    parts = unicodedata.normalize("NFD", folded)
    if all(map(_is_optional, parts[1:])):
        return parts[0]
    return folded if len(folded) == 1 else character.lower()[0]


def _is_optional(character: str) -> bool:
    return any(low <= ord(character) <= high for low, high in _OPTIONAL)


def _kind(character: str) -> int:
    category, name = unicodedata.category(character), unicodedata.name(character, "")
    if character.isspace():
        return SPACE
    if category == "Cf" or _is_optional(character):
        return IGNORED
    if category[0] == "N":
        return DIGIT
    if category[0] != "L" and category not in ("Mn", "Mc") and character != "_":
        return OTHER
    return (
        IDEOGRAPH if name.startswith("CJK") else UNSPACED if name.startswith(_UNSPACED) else LETTER
    )
