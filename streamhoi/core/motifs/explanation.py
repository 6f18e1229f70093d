"""Why a tuple stands, or does not."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from streamhoi.core.base.arrays import Tuples
from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.durations import SECOND
from streamhoi.core.events.labels import absence, check_members, label_of
from streamhoi.core.motifs.scoreboard import Scoreboard
from streamhoi.core.motifs.words import as_words
from streamhoi.core.results.bjs import Beta
from streamhoi.core.results.evidence import Evidence


def explain(board: Scoreboard, members: Iterable[Symbol], time: int | None) -> Evidence:
    """The evidence on a tuple, at a `time` up to which the window has lost nothing."""
    symbols, tuples = _spell(board, members)
    if tuples is None:
        edge = board.named_edge(symbols, [0, 0, 0, 1, 0])
        evidence = Evidence.of(edge, False, 0.0, None, board.settings)
        return replace(evidence, reason=_absence(board, symbols))
    (word,) = as_words(tuples)
    (row,) = board.standing[len(word)].rows(tuples).tolist()
    window = board.window.seen_at(max(board.window.time, time or board.window.time))
    figures = (
        board.figures(window, tuples)[0] if row < 0 else board.standing_figures(len(word))[row]
    ).tolist()
    last_seen = window.last_seen(tuples)
    seconds = None if last_seen is None else last_seen / SECOND
    edge = board.edge(word, figures)
    return Evidence.of(edge, row >= 0, figures[-1], seconds, board.settings)


def beliefs(board: Scoreboard, members: Iterable[Symbol]) -> tuple[Beta, Beta]:
    """The shapes of a tuple's prior and posterior Beta distributions."""
    evidence = explain(board, members, None)
    scorer = board.method.scorer(board.window, len(evidence.members))
    return scorer.beliefs(evidence.observed, evidence.expected)


def _spell(board: Scoreboard, members: Iterable[Symbol]) -> tuple[list[Symbol], Tuples | None]:
    """The members, checked, and their canonical tuple if the window knows them all."""
    symbols = check_members(members, board.settings.limits.symbol_length)
    table = board.window.reported[board.known_order(len(symbols))]
    letters = board.window.alphabet.find(np.array([label_of(symbol) for symbol in symbols]))
    return symbols, table.canonical(letters.reshape(1, -1)) if letters.all() else None


def _absence(board: Scoreboard, symbols: list[Symbol]) -> str:
    def known(symbol: Symbol) -> bool:
        return bool(board.window.alphabet.find(np.array([label_of(symbol)]))[0])

    return absence(symbols, known)
