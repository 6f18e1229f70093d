"""The texts of simulated posts, in made-up words."""

from itertools import product

import numpy as np

from streamhoi.core.base.arrays import Integers

_GREETINGS = (
    "Good morning, everyone!",
    "Have a lovely weekend, all of you ☀️",
    "Thank you so much for the follow!",
    "Good night and see you all tomorrow",
    "Happy birthday to you, my friend 🎂",
)
_EMOJI = ("🔥", "👀", "🚀", "💯", "😮", "👏", "❗", "💰")
_SITES = ("worldnews", "citynews", "sportsdesk", "science")
_SYLLABLES = [first + second for first, second in product("bdfgklmnprstvz", "aeiou")]


class Writer:
    """Writes the posts of a crowd and of rings, given the topic that each is about."""

    def __init__(self, random: np.random.Generator, vocabulary: int = 5000) -> None:
        self._random = random
        lengths = np.sort(random.integers(1, 5, vocabulary))
        self._vocabulary = np.array(["".join(random.choice(_SYLLABLES, n)) for n in lengths])
        # As in a language, a few short words are everywhere (Zipf's law).
        shares = np.cumsum(1 / np.arange(3, vocabulary + 3))
        self._shares = shares / shares[-1]

    def crowd(self, topics: Integers) -> list[str]:
        """A topic is a greeting, a headline that is passed on as it is, or a trending tag."""
        subjects = {
            topic: (self._sentence(self._words(9)), self._link(_SITES[topic // 5 % 4]), self._tag())
            for topic in np.unique(topics).tolist()
        }
        texts = []
        for topic in topics.tolist():
            headline, link, tag = subjects[topic]
            if topic % 5 == 0:
                texts.append(_GREETINGS[topic // 5 % len(_GREETINGS)])
            elif topic % 5 < 3:
                texts.append(f"{headline} {self._tracked(link)}")
            else:
                texts.append(f"{self._own_words()} {tag}")
        return texts

    def reworded(self, topics: Integers) -> list[str]:
        """Each copy of a message has one word of its own."""
        messages, texts = self._messages(topics), []
        for topic in topics.tolist():
            words = list(messages[topic])
            words[self._random.integers(len(words))] = self._random.choice(self._vocabulary)
            texts.append(self._sentence(words))
        return texts

    def decorated(self, topics: Integers) -> list[str]:
        """Each copy of a message has tags and emoji of its own."""
        messages = self._messages(topics)
        return [
            f"{self._sentence(messages[topic])} {''.join(self._random.choice(_EMOJI, 2))} "
            f"{self._tag()} {self._tag()}"
            for topic in topics.tolist()
        ]

    def linking(self, topics: Integers) -> list[str]:
        """Each post has its own words, and a shared link with its own tracking tags."""
        links = {topic: self._link("coin-gains") for topic in np.unique(topics).tolist()}
        return [f"{self._own_words()} {self._tracked(links[topic])}" for topic in topics.tolist()]

    def _messages(self, topics: Integers) -> dict[int, list[str]]:
        return {topic: self._words(14) for topic in np.unique(topics).tolist()}

    def _words(self, count: int) -> list[str]:
        return list(self._vocabulary[self._shares.searchsorted(self._random.random(count))])

    def _own_words(self) -> str:
        return self._sentence(self._words(int(self._random.integers(5, 16))))

    @staticmethod
    def _sentence(words: list[str]) -> str:
        return " ".join(words).capitalize() + "."

    def _tag(self) -> str:
        return "#" + "".join(self._random.choice(_SYLLABLES, 4)).capitalize()

    def _link(self, site: str) -> str:
        """Under .example, which is reserved and leads nowhere."""
        return f"https://{site}.example/story/{self._random.integers(10**7, 10**8)}"

    def _tracked(self, link: str) -> str:
        return f"{link}?utm_source=share&utm_content={self._random.integers(16**6):06x}"
