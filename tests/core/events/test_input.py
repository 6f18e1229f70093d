"""Columns of every kind are read alike, and bad input is refused without harm."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from streamhoi import (
    Coded,
    Decay,
    Detector,
    InputError,
    LimitError,
    Limits,
    Recording,
    Rolling,
    Scoring,
    StreamhoiError,
    analyze,
)
from tests.core.feeds import eventful, quiet

COLUMNS = {
    "list": list,
    "iterator": iter,
    "numpy": np.array,
    "objects": lambda values: np.array(values, object),
    "pandas": pd.Series,
    "pandas, nullable": lambda values: pd.Series(values).convert_dtypes(),
    "pandas, categorical": lambda values: pd.Series(values, dtype="category"),
    "polars": pl.Series,
    "arrow": pa.array,
    "arrow, chunked": lambda values: pa.chunked_array([values[:9], values[9:]]),
}


@pytest.mark.parametrize("kind", COLUMNS)
@pytest.mark.parametrize("name", [int, "u{}".format, lambda number: -int(number) * 2**40])
def test_columns_of_every_kind(kind, name):
    times, numbers = eventful(0, duration=25)
    times, symbols = times.tolist(), [name(number) for number in numbers]
    graph = analyze(COLUMNS[kind](times), COLUMNS[kind](symbols), "3ms")
    assert graph == analyze(times, symbols, "3ms")
    assert {type(member) for member in graph.nodes} == {type(symbols[0])}


def test_dates_with_a_zone_keep_their_nanoseconds():
    stamps = pd.Series(pd.to_datetime([5, 6, 8], utc=True)).dt.tz_convert("Asia/Tokyo")
    for column in (stamps, list(stamps), pl.from_pandas(stamps), pa.array(stamps)):
        recording = Recording("2ns", on_warning=print)
        recording.add(column, ["a", "b", "c"])
        assert [recording.explain(pair).observed for pair in (["a", "b"], ["b", "c"])] == [1, 0]
        assert recording.stats.dated


def test_symbols_come_back_as_they_went_in():
    members = [-1, 7, 2**70, "007", "7", "\ud800"]
    times = (np.arange(300)[:, None] + [0, 0.01]).ravel()
    detector = quiet(Detector, 0.1, Rolling(500), method="paper")
    detector.update_many(times, members * 100)
    detector.flush()
    assert Detector.from_bytes(detector.to_bytes()).hypergraph().nodes == tuple(members)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: d.update_many([61, float("nan")], [1, 2]), r"times\[1\]: the time is nan"),
        (lambda d: d.update_many(np.array([61, -np.inf]), [1, 2]), r"times\[1\]: the time is -inf"),
        (lambda d: d.update_many([61, None], [1, 2]), r"times\[1\]: None is not a time"),
        (lambda d: d.update_many(["61"], [1]), r"times\[0\]: '61' is not a time"),
        (lambda d: d.update_many([61, 1.7e12], [1, 2]), r"times\[1\].*set time_unit"),
        (lambda d: d.update_many([61, 2**70], [1, 2]), r"times\[1\].*set time_unit"),
        (lambda d: d.update_many(np.array([1, "NaT"], "M8[s]"), [1, 2]), r"times\[1\].*NaT"),
        (lambda d: d.update_many(np.array(["9999"], "M8[Y]"), [1]), r"times\[0\].*outside"),
        (lambda d: d.update_many([61, 62], ["a", None]), r"symbols\[1\]: the symbol is missing"),
        (lambda d: d.update_many([61, 62], ["a", ""]), r"symbols\[1\]: the symbol is missing"),
        (lambda d: d.update_many([61, 62], pd.Series([1, None])), r"symbols\[1\].*missing"),
        (lambda d: d.update_many([61, 62], pl.Series(["a", None])), r"symbols\[1\].*missing"),
        (lambda d: d.update_many([61, 62], pa.array(["a", None])), r"symbols\[1\].*missing"),
        (lambda d: d.update_many([61, 62], [1, True]), r"symbols\[1\].*is a bool"),
        (lambda d: d.update_many([61, 62], [1, [2]]), r"symbols\[1\].*is a list"),
        (lambda d: d.update_many([61], Coded(np.array([1]), ["a"])), "a code lies outside"),
        (lambda d: d.update_many([61, 62], "ab"), "symbols is 'ab', not a column"),
        (lambda d: d.update_many([61, 62], [1]), "times has 2 rows but symbols has 1"),
        (lambda d: d.update_many(np.ones((2, 2)), [1, 2]), r"shape \(2, 2\)"),
        (lambda d: d.update_many([61], [1], ["url"]), "has a context, but earlier ones had none"),
        (lambda d: d.update_many([61, 62], [1, 2], ["url", None]), r"contexts\[1\].*missing"),
        (lambda d: d.update(float("inf"), "a"), "update: the time is inf"),
        (lambda d: d.update(61, None), "update: the symbol is missing"),
        (lambda d: d.update(61, 1.0), "is a float"),
        (lambda d: d.update(61, "x" * 5000), r"limits\.symbol_length"),
        (lambda d: d.update(61, "a", context="url"), "Give every event a context, or none"),
        (lambda d: d.advance(float("nan")), "advance: the time is nan"),
        (lambda d: list(d.run([(61,)])), r"events\[0\].*is not \(time, symbol\)"),
        (lambda d: list(d.run([(None, "a")])), r"events\[0\]: None is not a time"),
        (lambda d: d.explain([1, 2, 3, 4]), r"orders is \(2, 3\)"),
        (lambda d: d.explain("ab"), "Give a list of symbols"),
    ],
)
def test_a_refused_call_leaves_the_detector_as_it_was(call, message):
    detector = quiet(Detector, "3ms", Rolling(10), every=5)
    detector.update_many(*eventful(0, duration=8))
    before = detector.to_bytes()
    with pytest.raises(InputError, match=message):
        call(detector)
    assert detector.to_bytes() == before


@pytest.mark.parametrize(
    "option",
    [
        {"dt": 0}, {"window": "soon"}, {"window": None}, {"every": "1ns"}, {"orders": (1, 2)},
        {"orders": ()}, {"orders": "2,3"}, {"method": "best"}, {"threshold": 0.9},
        {"threshold": {2: 0.5}}, {"threshold": float("nan")}, {"hysteresis": -0.1},
        {"false_alarms": 0}, {"false_alarms": -1}, {"lateness": -1}, {"time_unit": "fortnight"},
        {"seed": 1.5}, {"ordered": "no"},
    ],
    ids=str,
)  # fmt: skip
def test_a_bad_option_is_refused_by_name(option):
    with pytest.raises(InputError, match=f"^{next(iter(option))}"):
        Detector(**{"dt": 1, "window": Rolling(60)} | option)


def test_bad_grouped_options_are_refused():
    for make in (
        lambda: Scoring(epsilon=0),
        lambda: Scoring(base=1),
        lambda: Limits(keys=0),
        lambda: Decay("0s"),
    ):
        with pytest.raises(InputError, match="must be"):
            make()


def test_each_order_can_have_its_threshold():
    times, symbols = eventful(0)
    for threshold in ({2: 0.6, 3: 0.8325}, (0.8325, 0.6)):
        graph = analyze(times, symbols, "3ms", orders=(3, 2), threshold=threshold)
        assert {edge.order for edge in graph.edges} == {2}


@pytest.mark.parametrize("limit", ["symbols", "tuples"])
def test_past_a_limit_the_setting_is_named_and_nothing_is_saved(limit):
    detector = quiet(Detector, 2, Rolling(3000), limits=Limits(**{limit: 500}))
    with pytest.raises(LimitError, match=f"limits.{limit}"):
        detector.update_many(np.arange(5000), np.arange(5000))
    with pytest.raises(StreamhoiError, match="stopped in mid-count"):
        detector.to_bytes()


def test_an_empty_input_is_an_empty_result():
    detector = Detector(1, Rolling(60))
    assert detector.update_many([], []) == detector.advance(5) == list(detector.run([])) == []
    assert analyze([], [], 1).edges == detector.hypergraph().edges == ()
    assert detector.hypergraph().groups() == []


def test_a_recording_refuses_pieces_out_of_order():
    recording = Recording(1)
    recording.add([5, 4], ["a", "b"])
    with pytest.raises(InputError, match="in order of time"):
        recording.add([3], ["c"])


def test_an_unknown_option_is_refused_in_the_callers_name():
    with pytest.raises(TypeError, match="Detector has no option 'treshold'"):
        Detector(1, Rolling(10), treshold=0.5)
    with pytest.raises(TypeError, match="window=Decay"):
        Detector(within="3ms", half_life="30s")
    with pytest.raises(TypeError, match="A Detector has a window"):
        analyze([1], ["a"], 1, window=Rolling(10))
