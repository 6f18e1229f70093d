"""Made-up languages in real scripts, and the ways in which a campaign varies a message."""

from collections.abc import Callable, Sequence
from functools import cache
from random import Random
from string import ascii_lowercase

import numpy as np

VOCABULARY = 20_000


def _letters(first: int, last: int) -> list[str]:
    return [chr(point) for point in range(first, last + 1)]


def _syllables(consonants: Sequence[str], vowels: Sequence[str]) -> list[str]:
    return [consonant + vowel for consonant in consonants for vowel in ("", *vowels)]


_HAN, _HIRAGANA = _letters(0x4E00, 0x59B7), _letters(0x3042, 0x3093)
EMOJI = [*_letters(0x1F600, 0x1F637), "\u2764\ufe0f", "\U0001f44d\U0001f3fd"]

#: For each script: the units of a word, the least and most of them, and what parts words.
#: The vowels of Devanagari and Thai are combining marks, which `\w` does not match.
SCRIPTS = {
    "Latin": (ascii_lowercase, 2, 9, " "),
    "Cyrillic": (_letters(0x430, 0x44F), 2, 10, " "),
    "Arabic": (_letters(0x627, 0x63A) + _letters(0x641, 0x64A), 2, 7, " "),
    "Devanagari": (_syllables(_letters(0x915, 0x928), _letters(0x93E, 0x942)), 1, 4, " "),
    "Chinese": (_HAN, 1, 3, ""),
    "Japanese": (_HAN[:1000] + 20 * _HIRAGANA + 5 * _letters(0x30A2, 0x30F3), 1, 4, ""),
    "Thai": (_syllables(_letters(0xE01, 0xE23), _letters(0xE34, 0xE39)), 1, 4, ""),
}


class Language:
    """Words that are drawn as often as their `counts` say."""

    def __init__(self, vocabulary: Sequence[str], counts: Sequence[float], space: str = " "):
        self.vocabulary, self.space = vocabulary, space
        self.cumulative = np.cumsum(counts).tolist()

    def words(self, count: int, random: Random) -> list[str]:
        return random.choices(self.vocabulary, cum_weights=self.cumulative, k=count)

    def sentence(self, count: int, random: Random) -> str:
        return self.space.join(self.words(count, random))

    def tag(self, random: Random) -> str:
        return "#" + "".join(self.words(2, random))

    def post(self, length: int, random: Random) -> str:
        """An ordinary post of about this many words."""
        parts = [self.sentence(random.randint(length // 2, length * 3 // 2), random)]
        extras = self.tag, link, mention, emoji
        return " ".join(parts + [extra(random) for extra in extras if random.random() < 0.2])


@cache
def language(script: str) -> Language:
    """A vocabulary that follows Zipf's law, in which the commonest words are short."""
    units, least, most, space = SCRIPTS[script]
    random, words = Random(script), {}
    while len(words) < VOCABULARY:
        longest = least + 1 if len(words) < 50 else most
        words["".join(random.choices(units, k=random.randint(least, longest)))] = None
    return Language(list(words), 1 / np.arange(1, VOCABULARY + 1), space)


def link(random: Random) -> str:
    """Half of all links differ only in their query, so dropping all of it is no answer."""
    page = random.choice(["story/", "watch?v="])
    return f"https://news{random.randrange(5)}.example/{page}{random.getrandbits(40):x}"


def mention(random: Random) -> str:
    return f"@user{random.randrange(100_000)}"


def emoji(random: Random) -> str:
    return "".join(random.choices(EMOJI, k=random.randint(1, 3)))


def tracked(address: str, random: Random) -> str:
    names = random.choice([["utm_source", "utm_medium", "utm_campaign"], ["fbclid"], ["gclid"]])
    query = "&".join(f"{name}={random.getrandbits(32):x}" for name in names)
    return address + ("&" if "?" in address else "?") + query


def _reworded(words: list[str], _: str, spoken: Language, random: Random) -> str:
    """A tenth of the words, rounded at random: one word of six is replaced in 60% of posts."""
    words = words.copy()
    for place in random.sample(range(len(words)), int(len(words) / 10 + random.random())):
        [words[place]] = spoken.words(1, random)
    return spoken.space.join(words)


def _tagged(words: list[str], _: str, spoken: Language, random: Random) -> str:
    tags = [spoken.tag(random) for _ in range(random.randint(1, 3))]
    return " ".join([spoken.space.join(words), *tags])


def _with_emoji(words: list[str], _: str, spoken: Language, random: Random) -> str:
    words = words.copy()
    words[random.randrange(len(words))] += emoji(random)
    return spoken.space.join(words) + emoji(random)


def _addressed(words: list[str], _: str, spoken: Language, random: Random) -> str:
    mentions = [mention(random) for _ in range(random.randint(1, 3))]
    return " ".join([*mentions, spoken.space.join(words)])


def _linked(words: list[str], address: str, spoken: Language, random: Random) -> str:
    return f"{spoken.sentence(len(words), random)} {tracked(address, random)}"


_FULL_WIDTH, _BOLD = (
    str.maketrans(ascii_lowercase, "".join(_letters(a, a + 25))) for a in (0xFF41, 0x1D41A)
)


def _restyled(words: list[str], _: str, spoken: Language, random: Random) -> str:
    styles = [
        (word, word.upper(), word.title(), word.translate(_FULL_WIDTH), word.translate(_BOLD))
        for word in words
    ]
    return spoken.space.join(map(random.choice, styles))


#: Each writes one account's post from a message's words and its link.
VARIATIONS: dict[str, Callable[[list[str], str, Language, Random], str]] = {
    "words": _reworded,
    "tags": _tagged,
    "emoji": _with_emoji,
    "mentions": _addressed,
    "tracking": _linked,
    "letters": _restyled,
}
