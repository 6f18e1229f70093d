"""The paper's benchmark: a symbolic sequence in which known motifs lie among noise."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral
from types import MappingProxyType

import numpy as np

from streamhoi.core.base.arrays import Integers
from streamhoi.core.base.errors import InputError, LimitError

_SPACE = -1
_LONGEST = 200_000_000


@dataclass(frozen=True, slots=True)
class MotifSequence:
    """A symbolic `sequence`, with −1 for a space, and the `motifs` that were planted in it.

    `times` and `symbols` are events that spell the sequence at this `dt`. A gap can stand for
    one space only, so spaces in a row count as one.
    """

    sequence: Integers
    motifs: frozenset[tuple[int, ...]]
    dt = 1.5

    @property
    def times(self) -> Integers:
        """Each symbol's place in the sequence."""
        return np.flatnonzero(self.sequence != _SPACE)

    @property
    def symbols(self) -> Integers:
        """The sequence less its spaces."""
        return self.sequence[self.times]

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return zip(self.times.tolist(), self.symbols.tolist(), strict=True)


def plant_motifs(
    motifs: Mapping[int, int] = MappingProxyType({2: 500, 3: 500}),
    repetitions: Mapping[int, int | tuple[int, int]] = MappingProxyType({2: 175, 3: 25}),
    *,
    alphabet: int = 100,
    noise_to_signal: float = 10.0,
    gamma: float = -1.0,
    ordered: bool = False,
    repeats: bool = False,
    spaces: bool = True,
    seed: int = 0,
) -> MotifSequence:
    """A sequence by the paper's recipe. The defaults are those of its 500 + 500 benchmark.

    Args:
        motifs: How many motifs of each order are drawn. Duplicates are dropped.
        repetitions: How often a motif of each order is written: a number, or (least, most).
        alphabet: The number of symbols, which are 0, 1, and so on.
        noise_to_signal: The symbols of noise for each symbol of the motifs.
        gamma: The noise's symbol of rank r has a frequency of r^(−1/γ). 1 is Zipf's law, −1 is
            linear, and 0 stands for uniform.
        ordered: Write a motif's symbols always in one order.
        repeats: Let a motif repeat a symbol.
        spaces: Let the space be one of the noise's symbols.
        seed: Each gives another sequence.

    >>> planted = plant_motifs({2: 3}, {2: 50}, alphabet=20, noise_to_signal=2)
    >>> len(planted.motifs), len(planted.sequence)
    (3, 900)
    """
    ranges = {order: _range(repetitions.get(order), order) for order in motifs}
    _check(motifs, alphabet, noise_to_signal, gamma, repeats)
    signal = sum(order * count * ranges[order][1] for order, count in motifs.items())
    if signal * (1 + noise_to_signal) > _LONGEST:
        raise LimitError(f"The sequence would pass {_LONGEST:,} symbols. Ask for a shorter one.")
    random = np.random.default_rng(seed)
    dictionary, words = set(), [np.empty((0, 0), np.int64)]
    for order, count in motifs.items():
        drawn = [random.choice(alphabet, order, replace=repeats) for _ in range(count)]
        rows = np.array(drawn, np.int64).reshape(count, order)
        distinct = np.unique(rows if ordered else np.sort(rows, axis=1), axis=0)
        dictionary |= set(map(tuple, distinct.tolist()))
        written = distinct.repeat(random.integers(*ranges[order], len(distinct), endpoint=True), 0)
        words.append(written if ordered else random.permuted(written, axis=1))
    length = round(noise_to_signal * sum(each.size for each in words))
    words.append(_noise(length, np.arange(-spaces, alphabet), gamma, random).reshape(-1, 1))
    return MotifSequence(_shuffled(words, random), frozenset(dictionary))


def _noise(length: int, symbols: Integers, gamma: float, random: np.random.Generator) -> Integers:
    logarithms = np.log(1 + random.permutation(len(symbols))) * (-1 / gamma if gamma else 0)
    frequencies = np.exp(logarithms - logarithms.max())
    return random.choice(symbols, length, p=frequencies / frequencies.sum())


def _shuffled(words: list[Integers], random: np.random.Generator) -> Integers:
    """The rows of all the arrays in a random order, end to end. So noise never splits a motif."""
    lengths = np.concatenate([np.full(len(rows), rows.shape[1]) for rows in words])
    places = random.permutation(len(lengths)).repeat(lengths)
    return np.concatenate([rows.ravel() for rows in words])[places.argsort(kind="stable")]


def _range(repetitions: int | tuple[int, int] | None, order: int) -> tuple[int, int]:
    least, most = repetitions if isinstance(repetitions, tuple) else (repetitions, repetitions)
    if not (isinstance(least, Integral) and isinstance(most, Integral) and 1 <= least <= most):
        raise InputError(
            f"repetitions has {repetitions!r} for order {order}. "
            "Give a positive integer, or (least, most)."
        )
    return int(least), int(most)


def _check(
    motifs: Mapping[int, int], alphabet: int, noise_to_signal: float, gamma: float, repeats: bool
) -> None:
    if any(order < 2 or count < 0 for order, count in motifs.items()):
        raise InputError(f"motifs is {dict(motifs)}. Give counts by order, as in {{2: 50, 3: 50}}.")
    if alphabet < (1 if repeats else max(motifs, default=1)):
        raise InputError(f"alphabet is {alphabet}: too small for the motifs. Give more symbols.")
    if not (0 <= noise_to_signal < math.inf and math.isfinite(gamma)):
        raise InputError(
            f"noise_to_signal is {noise_to_signal} and gamma is {gamma}. "
            "Give finite numbers, the first of them zero or more."
        )
