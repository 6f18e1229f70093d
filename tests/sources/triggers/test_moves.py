"""--bar, --change 1.5sd and --relative."""

import math
import threading
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import streamhoi
from streamhoi.analysis.simulation.markets import Market, Sector, ticks_of
from streamhoi.core.base.errors import CheckpointError, InputError, StreamhoiWarning
from streamhoi.core.base.state import decode, encode
from streamhoi.sources import Batch, PriceMoves, Reading, from_frame
from streamhoi.sources.triggers import tuning
from tests.cli.running import run
from tests.sources.events import S, assumed, listed, read, warned

pytestmark = pytest.mark.filterwarnings("ignore:The window holds too few")

NAMES = [f"s{number}" for number in range(20)]
DAYS = pd.bdate_range("2020-01-01", periods=400, name="Date")
MODES = [
    {"change": "1.5sd"},
    {"change": "5bp", "bar": 10},
    {"change": "1.5sd", "bar": 10, "lateness": 3},
    {"change": "1.5sd", "bar": 10, "relative": True, "lateness": 25, "leap": 100},
    {"change": "3bp", "relative": True},
]


@cache
def tape():
    """Ticks to the second, a little out of order, with one that is wild and a long pause."""
    times, symbols, prices = ticks_of(Market(count=12), [Sector(range(4))], 1200)
    times = times.round() + 500 * (times > 900)
    order = (times + np.random.default_rng(0).uniform(0, 1.2, len(times))).argsort()
    times[order[-900]] = 1e6
    return times[order], symbols[order], prices[order]


def events_of(moves, *columns):
    return listed(moves.update(*columns))


def closes(seed=0, count=20, market=1.5, sector=0):
    """Daily prices of instruments whose sizes and betas are far apart."""
    random = np.random.default_rng(seed)
    returns = random.normal(size=(len(DAYS), count))
    returns[:, :sector] += 1.2 * random.normal(size=(len(DAYS), 1))
    returns *= np.geomspace(0.3, 3, count)[random.permutation(count)]
    returns += market * random.normal(size=(len(DAYS), 1)) * random.uniform(0.3, 1.7, count)
    names = [f"s{number}" for number in range(count)]
    return pd.DataFrame(100 * np.exp(returns.cumsum(0) / 200), DAYS, names)


def daily(table, **flags):
    return listed(from_frame(table.reset_index(), Reading(signed=True, **flags)))


def naive(times, symbols, prices, bar, size):
    """Moves in deviations, for instruments that have a price in every bar."""
    bars = defaultdict(dict)
    for time, symbol, price in zip(times, symbols, prices, strict=True):
        bars[symbol][int(time // bar)] = price
    for symbol, last in bars.items():
        variance = latest = 0.0
        for count, (before, now) in enumerate(pairwise(last), start=1):
            change, deviation = math.log(last[now] / last[before]), math.sqrt(variance)
            ended = (now + 1) * bar <= times[-1]
            if count > tuning.WARM_UP and abs(change) > size * deviation and ended:
                yield (now + 1) * bar * S, f"{symbol}{'+' if change > 0 else '-'}"
            if count > tuning.WARM_UP // 2:
                change = min(abs(change), tuning.LARGEST_RETURN * deviation)
            variance += (change**2 - variance) / min(count, tuning.VOLATILITY_MEMORY)
            latest += (change**2 - latest) / min(count, tuning.LATEST_MEMORY)
            if not variance / tuning.FALL**2 <= latest <= variance * tuning.RISE**2:
                variance = latest


def test_bars_and_deviations_equal_a_plain_loop():
    ticks = ticks_of(Market(count=4, rate=3, spread=0, jumps=5), [], 2000)
    moves = events_of(PriceMoves("1.5sd", bar="10s", signed=True), *ticks)
    assert len(moves) > 50
    assert sorted(moves) == sorted(naive(*ticks, 10, 1.5))


@pytest.mark.filterwarnings("ignore::streamhoi.StreamhoiWarning")
@pytest.mark.parametrize("mode", MODES, ids=str)
def test_neither_batches_nor_restarts_nor_what_follows_change_an_event(mode):
    whole = PriceMoves(**mode, signed=True)
    expected, got, moves = events_of(whole, *tape()), [], PriceMoves(**mode, signed=True)
    count = len(tape()[0])
    cuts = {0, 1, 2, count - 900, count - 899, count}
    for start, stop in pairwise(
        sorted({*cuts, *np.random.default_rng(1).integers(count, size=40)})
    ):
        got += events_of(moves, *(column[start:stop] for column in tape()))
        state, moves = encode(moves.state()), PriceMoves(**mode, signed=True)
        moves.restore(decode(state, "test"))
    assert len(expected) > 50
    assert (got, moves.assumptions()) == (expected, whole.assumptions())


@pytest.mark.parametrize("flags", [{"relative": True}, {"bar": "1d"}], ids=str)
def test_a_file_that_is_cut_anywhere_gives_a_part_of_the_events(flags):
    long = closes()[:60].stack().rename("close").rename_axis(["Date", "ticker"]).reset_index()
    reading = Reading(change="1sd", **flags)
    whole = listed(from_frame(long, reading))
    for rows in range(len(long) - 45, len(long)):
        part = listed(from_frame(long[:rows], reading))
        assert part == whole[: len(part)]
    # A last day that has every instrument is whole. A bar of some length may go on.
    assert whole[-1][0] == DAYS[59].value if "relative" in flags else DAYS[58].value


@pytest.mark.parametrize("relative", [False, True])
def test_quiet_and_wild_instruments_move_alike_whatever_the_volatility(relative):
    returns = np.log(closes(market=1.5 * relative)).diff().fillna(0)
    returns[200:] *= 4
    events = daily(np.exp(returns.cumsum()), change="1.5sd", relative=relative)
    counts = Counter(symbol[:-1] for _, symbol in events)
    assert 35 <= min(counts[name] for name in NAMES) <= max(counts.values()) <= 80
    calm, wild = np.histogram([t for t, _ in events], DAYS[[50, 200, 350]].as_unit("ns").asi8)[0]
    assert 0.85 < wild / calm < 1.4


@pytest.mark.parametrize("flags", [{}, {"relative": True}, {"bar": "1d"}], ids=str)
def test_a_weekend_and_a_holiday_move_but_a_halt_and_a_listing_do_not(flags):
    table = closes().drop(DAYS[200:205])
    monday = DAYS[100:][DAYS[100:].dayofweek == 0][0]
    for name, day in {"s0": monday, "s1": DAYS[205], "s2": DAYS[303]}.items():
        table.loc[day:, name] *= 2
    table.loc[DAYS[300:303], "s2"] = table.loc[: DAYS[320], "s3"] = np.nan
    shift = 86_400 * S * ("bar" in flags)
    expected = [(monday.value + shift, "s0+"), (DAYS[205].value + shift, "s1+")]
    assert daily(table, change="8sd", **flags) == expected


@pytest.mark.parametrize("bar", [None, "1min", "1h"])
def test_a_night_and_a_halt_within_the_day_make_no_move(bar):
    minutes = np.concatenate([day * 1440 + np.arange(390) for day in (0, 1, 2, 5, 6, 7, 8)])
    minutes = minutes[(minutes < 7 * 1440 + 100) | (minutes > 7 * 1440 + 300)]
    steps = np.random.default_rng(0).normal(0, 1e-4, len(minutes))
    steps[1:][np.diff(minutes) > 1] = 0.1
    steps[-200] = -0.1
    moves = PriceMoves("10sd", bar=bar, signed=True)
    events = events_of(moves, minutes * 60, ["a"] * len(minutes), np.exp(steps.cumsum()))
    assert [symbol for _, symbol in events] == ["a-"]


def test_an_instrument_that_seldom_trades_still_moves():
    ticks = ticks_of(Market(count=1, rate=0.03, spread=0), [], 40_000)
    assert len(PriceMoves("1.5sd", bar=10).update(*ticks)) > 0.08 * len(ticks.times)


def test_halted_instruments_whose_prices_are_repeated_do_not_move():
    table = closes()
    table.iloc[100:200, :3] = table.iloc[99, :3]
    moved = daily(table, change="1.5sd", relative=True)
    halted = [name[:-1] for time, name in moved if DAYS[100].value <= time < DAYS[200].value]
    assert not {"s0", "s1", "s2"}.intersection(halted)


def test_a_crash_of_the_market_and_a_split_of_one_stock_move_no_other():
    returns = np.log(closes(market=0)).diff().fillna(0)
    market = np.random.default_rng(1).normal(0, 0.02, len(DAYS))
    market[300], returns.iloc[350, 4] = -0.15, -0.7
    table = np.exp((returns + np.outer(market, np.linspace(0.3, 1.7, 20))).cumsum())
    assert daily(table, change="5sd", relative=True) == [(DAYS[350].value, "s4-")]


def test_a_share_is_relative_from_the_second_price_on():
    moves = PriceMoves("2%", relative=True, signed=True)
    assert not len(moves.update([0, 1], NAMES[:5], [[100] * 5, [105, 105, 106, 110, 101]]))
    assert listed(moves.flush()) == [(S, "s3+"), (S, "s4-")]


@pytest.mark.parametrize(("count", "sector"), [(5, 0), (8, 0), (20, 0), (30, 12)])
def test_taking_the_market_out_makes_no_group_of_its_own(count, sector):
    for seed in range(3):
        table = closes(seed, count, sector=sector).reset_index()
        events = from_frame(table, Reading(change="1.5sd", relative=True, signed=True))
        graph = streamhoi.analyze(events.times, events.symbols, within="12h", mirrored=True)
        assert len(graph) == bool(sector)
        planted = {f"{name}+" for name in NAMES[:sector]}
        assert all(len(set(edge.members) - planted) <= sector // 10 for edge in graph)


def test_each_key_has_its_own_market():
    tables = {key: closes(seed, 6) for seed, key in enumerate("xy")}
    long = pd.concat(tables, names=["venue"]).rename_axis(columns="ticker").stack().rename("close")
    flags = {"change": "1.5sd", "relative": True}
    events = listed(from_frame(long.reset_index(), Reading(key="venue", signed=True, **flags)))
    for key, table in tables.items():
        assert [event[:2] for event in events if event[2] == key] == daily(table, **flags)


def test_a_file_for_each_instrument_is_one_market(tmp_path):
    table, flags = closes(count=6), {"change": "1.5sd", "relative": True}
    for name in table:
        table[name].rename("Close").to_csv(tmp_path / f"{name}.csv")
    assert sorted(read(tmp_path, signed=True, **flags)) == sorted(daily(table, **flags))


def test_a_price_of_zero_or_less_is_no_move_and_is_counted(tmp_path):
    rows = enumerate([100, 100, 0, -5, 100, 110, 110])
    (path := tmp_path / "p.csv").write_text(
        "time,symbol,price\n" + "".join(f"{time},a,{price}\n" for time, price in rows)
    )
    assert read(path, change="2%", bar=1) == [(6 * S, "a")]
    assert "2 prices of zero or less are no move" in assumed(path, change="2%", bar=1)
    assert "takes 20 returns" in assumed(path, change="2sd")


def test_too_few_instruments_are_named_as_the_cause(tmp_path):
    closes(count=4).to_csv(path := tmp_path / "p.csv")
    assert "too few instruments" in warned(path, change="1.5sd", relative=True)
    said = run("analyze", path, "--change", "1.5sd", "--relative", "--within", "12h").stderr
    assert "399 bars with too few instruments have no move" in said


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"bar": "1s"}, "--bar is about the moves of prices"),
        ({"relative": True}, "--relative is about"),
        ({"change": "-1sd"}, "is not a size"),
        ({"change": "1sd", "bar": "soon"}, "--bar"),
        ({"change": "1sd", "bar": "1s", "context": "venue"}, "--context cannot go with --bar"),
    ],
)
def test_flags_that_make_no_sense_are_refused(tmp_path, flags, message):
    (path := tmp_path / "p.csv").write_text("time,symbol,price,venue\n1,a,5,x\n")
    with pytest.raises(InputError, match=message):
        read(path, **flags)


def test_ticks_out_of_order_within_the_lateness_change_nothing():
    ticks = ticks_of(Market(count=8), [], 1500)
    order = (ticks.times + np.random.default_rng(0).uniform(0, 2, len(ticks.times))).argsort()
    shuffled = [column[order] for column in ticks]
    moves = [PriceMoves("1.5sd", bar=10, relative=True, lateness=wait) for wait in (2, 2, 0)]
    assert sorted(events_of(moves[0], *ticks)) == sorted(events_of(moves[1], *shuffled))
    assert not moves[1].assumptions()
    with pytest.warns(StreamhoiWarning, match="Raise --lateness"):
        moves[2].update(*shuffled)
    assert "are taken into the next" in moves[2].assumptions()[0]


def test_a_wild_tick_closes_no_bar():
    moves = PriceMoves("2%", bar=10, leap=100)
    ticks = [(1, "a", 100), (9e6, "b", 5), (11, "a", 110), (21, "a", 110)]
    assert events_of(moves, *zip(*ticks, strict=True)) == [(20 * S, "a")]
    assert moves.assumptions() == ["1 price far ahead of all others in time is passed over"]


def test_a_lone_instrument_whose_every_tick_leaps_loses_no_move():
    moves = PriceMoves("2%", bar=1000, leap=100)
    events = events_of(moves, [1, 1001, 2001, 3001], ["a"] * 4, [100, 100, 110, 110])
    assert events + listed(moves.flush()) == [(3000 * S, "a")]


def test_a_wild_tick_does_not_silence_its_instrument():
    times, prices = np.arange(100.0), 100 + np.random.default_rng(0).normal(0, 0.1, 100)
    times[50], prices[90:] = 9e8, prices[90:] + 50
    assert events_of(PriceMoves("9sd"), times, ["a"] * 100, prices) == [(90 * S, "a")]


def test_copies_of_the_market_never_move_against_it():
    table = pd.DataFrame({name: closes()["s0"] * (n + 1) for n, name in enumerate(NAMES)})
    assert not daily(table, change="1.5sd", relative=True)


def test_bars_start_afresh_when_their_clock_was_wrong():
    moves, times = PriceMoves("2%", bar=10, leap=100), np.arange(tuning.WRONG_CLOCK + 100)
    moves.update([9e6, 9e6], ["a", "b"], [100, 100])
    with pytest.warns(StreamhoiWarning, match="start afresh|after their bar"):
        events = moves.update(times, ["a"] * len(times), 100 + 10 * (times > len(times) - 30))
    assert len(events) == 1


def test_a_bar_closes_when_told_the_time_and_never_passes_it_on_too_soon():
    moves = PriceMoves("2%", bar=10, lateness=3)
    moves.update([1, 11], ["a", "a"], [100, 110])
    nothing = Batch(np.empty(0, "m8[ns]"), np.empty(0, np.int64))
    early, due = (
        moves.select(replace(nothing, until=np.timedelta64(t * S, "ns")))[0] for t in (22, 23)
    )
    assert (listed(early), listed(due)) == ([], [(20 * S, "a")])
    assert early.until < due.times[0] <= due.until


@pytest.mark.parametrize("more", [{}, {"period": (0, 500)}, {"cue_times": "cues.txt"}], ids=str)
def test_a_bar_of_a_followed_file_closes_in_a_silence(tmp_path, monkeypatch, more):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cues.txt").write_text("400\n")
    (tmp_path / "p.csv").write_text("time,symbol,price\n0.1,a,100\n0.2,b,5\n0.3,a,110\n")
    stop, steps = threading.Event(), []

    def observe(step):
        steps.append(step)
        if len(step.batch) or len(steps) > 1500:
            stop.set()

    options = {"change": "2%", "bar": "250ms", "within": "0.1s", "window": "10s", "idle": "50ms"}
    list(streamhoi.watch("p.csv", follow=True, stop=stop, observers=[observe], **options, **more))
    assert (listed(steps[-1].batch), steps[-1].detector.stats.late) == ([(S // 2, "a")], 0)


def test_a_growing_file_resumes_in_mid_bar_with_the_same_flags_alone(tmp_path):
    ticks = ticks_of(Market(count=12), [Sector(range(4), strength=3)], 4000)
    table, path = (
        pd.DataFrame(dict(zip(["time", "symbol", "price"], ticks, strict=True))),
        tmp_path / "t.csv",
    )
    options = {"change": "1.5sd", "bar": 10, "relative": True, "signed": True, "lateness": 30}
    options |= {"within": 5, "window": "1h", "every": 10}

    def watched(rows, **more):
        table[:rows].to_csv(path, index=False)
        steps = []
        changes = list(streamhoi.watch(path, observers=[steps.append], **options | more))
        assert steps[-1].detector.stats.late == 0
        return [event for step in steps for event in listed(step.batch)], changes

    (whole, changes), saved = watched(None), tmp_path / "state"
    assert [change.members for change in changes][-1] == ("0+", "1+", "2+", "3+")
    assert watched(9999, checkpoint=saved)[0] + watched(None, checkpoint=saved)[0] == whole
    with pytest.raises(CheckpointError, match="another --bar"):
        watched(None, checkpoint=saved, bar=20)


def test_a_report_draws_the_occurrences_of_both_sides(tmp_path):
    closes(sector=5).to_csv(path := tmp_path / "p.csv")
    flags = ["--change", "1.5sd", "--relative", "--signed", "--within", "12h"]
    assert "Found 1 group" in run("analyze", path, *flags, "--report", tmp_path / "r.html").stderr


def test_two_sectors_that_are_the_whole_market_are_not_opposed(recordings):
    reading = Reading(value="Close", change="1.5sd", relative=True, signed=True)
    events = streamhoi.sources.read_events(recordings / "prices", reading)
    graph = streamhoi.analyze(events.times, events.symbols, within="12h", mirrored=True)
    assert {edge.members for edge in graph} == {("BAC+", "C+", "JPM+"), ("COP+", "CVX+", "XOM+")}


def test_the_betas_keep_their_unit_on_a_long_feed():
    random, moves = np.random.default_rng(0), PriceMoves("1.5sd", relative=True)
    moves.update(
        np.arange(20_000), NAMES[:8], np.exp(random.normal(0, 1e-3, (20_000, 8)).cumsum(0))
    )
    betas = moves.state()["moves"]["returns"]["betas"]
    assert 0.1 < np.abs(betas["covariance"] / betas["variance"]).mean() < 10


def test_the_real_closes_show_their_sectors(recordings):
    from benchmarks.prices import FTSE_SECTORS, found, unsigned

    reading = Reading(change="1.5sd", relative=True, signed=True)
    events = streamhoi.sources.read_events(recordings / "ftse.csv.gz", reading)
    graph = streamhoi.analyze(events.times, events.symbols, within="12h", mirrored=True)
    assert found(FTSE_SECTORS, [unsigned(edge.members) for edge in graph]) >= 10
    assert len(graph) <= 45
