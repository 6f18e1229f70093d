"""The plain rule that `--text` is judged by. It shares no code with streamhoi."""

import re
from collections import Counter, deque
from collections.abc import Iterable, Set

WITHIN, LEAST_WORDS, LIKENESS, REPEATS = 90, 4, 0.8, 5

_NO_WORD = re.compile(r"https?://\S+|[#@]\w+")


def words_of(text: str) -> list[str]:
    """In lower case. Links, tags and mentions are no words."""
    return re.findall(r"\w+", _NO_WORD.sub(" ", text.lower()))


def jaccard(one: Set[str], other: Set[str]) -> float:
    shared = len(one & other)
    return shared / (len(one) + len(other) - shared)


def joined_accounts(posts: Iterable[tuple]) -> set[str]:
    """The accounts of every pair that posted alike and at once, five times.

    `posts` are (time, account, text) in order of time. Each pair of posts counts.
    """
    recent, meetings = deque(), Counter()
    for time, account, text, *_ in posts:
        words = set(words_of(text))
        if len(words) < LEAST_WORDS:
            continue
        while recent and time - recent[0][0] > WITHIN:
            recent.popleft()
        for _, other, other_words in recent:
            if other != account and jaccard(words, other_words) >= LIKENESS:
                meetings[frozenset((account, other))] += 1
        recent.append((time, account, words))
    return {account for pair, count in meetings.items() if count >= REPEATS for account in pair}
