"""`CarriedRows`, against a plain list of every row."""

import random

import numpy as np
import pytest

from streamhoi import InputError, Occurrence
from streamhoi.core.base.state import decode, encode
from streamhoi.history import carried
from streamhoi.history.carried import CarriedRows
from streamhoi.presentation.occurrences import FORMATS
from streamhoi.sources import Batch
from streamhoi.sources.base.batches import pooled

EPOCH = 1_700_000_000 * 10**9


def batch_of(rows, names=("id", "note")):
    """Each row is (time, symbol, context, key, id, note)."""
    times, *columns = zip(*rows, strict=True)
    symbols, contexts, keys, *values = (
        None if column[0] is None else pooled(np.arange(len(rows)), column) for column in columns
    )
    own = dict(zip(names, values, strict=True))
    return Batch(np.array(times, "M8[ns]"), symbols, contexts, keys, carried=own)


@pytest.mark.parametrize("seed", range(4))
def test_any_batches_in_any_order_give_what_a_search_of_all_rows_gives(seed, monkeypatch):
    monkeypatch.setattr(carried, "_BLOCK", 64)
    chance, kept, rows = random.Random(seed), CarriedRows(), []
    keys, contexts = ["k", 1] if seed % 2 else [None], ["x", 2] if seed < 3 else [None]
    start = EPOCH if seed else -3000

    def event(step):
        time = start + 40 * (step + chance.randrange(-9, 3))
        return time, chance.choice([7, "7", "é"]), chance.choice(contexts), chance.choice(keys)

    def behind(is_time, symbol, context, key):
        own = (row for row in rows if is_time(row[0]) and (row[1], row[3]) == (symbol, key))
        return sorted({row[4:] for row in own if context in (None, row[2])})

    for step in range(150):
        size = chance.choice([1, 1, 1, 5, 100])
        new = [
            (*event(step), str(chance.randrange(9)), chance.choice(["", "\0"])) for _ in range(size)
        ]
        kept.add(batch_of(new))
        rows += new
        if chance.random() < 0.3:
            kept.forget(before := start + 40 * (step - chance.randrange(15)))
            rows = [row for row in rows if row[0] >= before]
        if chance.random() < 0.1:
            state, kept = decode(encode(kept.state()), "state"), CarriedRows()
            kept.restore(state)
        if chance.random() < 0.5:
            continue
        times, symbols, own, (key, *_) = zip(*(event(step) for _ in range(8)), strict=True)
        own = own if step % 2 else None
        assert kept.rows_of(np.array(times), symbols, own, key) == [
            behind(time.__eq__, symbol, context, key)
            for time, symbol, context in zip(times, symbols, own or [None] * 8, strict=True)
        ]
        seconds, context = tuple(time / 10**9 for time in times), own and own[0]
        occurrence = Occurrence(time=seconds[0], members=symbols, times=seconds, context=context)
        found = kept.attach(occurrence, key).carried
        assert [list(zip(*each, strict=True)) for each in zip(*found.values(), strict=True)] == [
            behind(lambda time, at=at: time / 10**9 == at, symbol, context, key)
            for at, symbol in zip(seconds, symbols, strict=True)
        ]


def test_without_carried_columns_nothing_is_attached_and_other_columns_are_refused():
    kept, occurrence = CarriedRows(), Occurrence(time=1.0, members=("a",), times=(1.0,))
    kept.add(Batch(np.array([10**9], "m8[ns]"), np.array([1])))
    assert kept.attach(occurrence) is occurrence
    assert "carried" not in occurrence.to_dict()
    kept.add(batch_of([(1, "a", None, None, "x", "y")]))
    with pytest.raises(InputError, match="Carry the same columns"):
        kept.add(batch_of([(1, "a", None, None, "x", "y")], ("id", "other")))


def test_an_occurrence_shows_its_rows_as_text_in_every_format():
    kept = CarriedRows()
    rows = [(10**9, "a", None, "k", "=cmd", "\x1b"), (10**9, "a", None, "k", "007", "")]
    kept.add(batch_of(rows, ("time", "=x")))
    plain = Occurrence(time=1.0, members=("a", "b"), times=(1.0, 1.0), key="k", strength=2.0)
    occurrence = kept.attach(plain)
    assert occurrence.carried == {"time": (("007", "=cmd"), ()), "=x": (("", "\x1b"), ())}
    assert {Occurrence.from_dict(occurrence.to_dict())} == {occurrence}
    shown = {name: lines([occurrence], first=True) for name, lines in FORMATS.items()}
    assert '"carried": {"time": [["007", "=cmd"], []]' in shown["jsonl"]
    assert ",strength,carried.time,carried.=x\n" in shown["csv"]
    assert ',"[[""007"", ""=cmd""], []]",' in shown["csv"]
    assert shown["table"].endswith("a, b  time: 007, =cmd  =x: \\x1b\n")
