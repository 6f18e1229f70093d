"""Wrong clocks: detection goes on with the one that most events keep."""

from functools import cache

import numpy as np
import pytest

from streamhoi import Decay, Detector, Group, KeyedDetector, Rolling, Sources, simulate
from streamhoi.core.base import state
from streamhoi.core.base.arrays import CONTEXT
from streamhoi.core.base.settings import Settings
from streamhoi.core.events.intake import Intake
from tests.core.feeds import in_batches

HOUR, YEAR, WINDOW = 3600, 365 * 86_400, 30
STORY = [("appeared", (3, 7)), ("disappeared", (3, 7)), ("appeared", (11, 12))]


@cache
def clean():
    """3 and 7 act together up to 100 s, and 11 and 12 from 170 s."""
    groups = [Group((3, 7), 2, end=100), Group((11, 12), 2, start=170)]
    events = simulate(240, [Sources(20, 2)], groups, seed=0)
    return events.times + 1e6, events.symbols


def shifted(by, sources=range(20), start=120, end=999):
    times, symbols = clean()
    chosen = np.isin(symbols, sources) & (times >= 1e6 + start) & (times < 1e6 + end)
    return times + by * chosen, symbols


def inserted(times, symbols, at=120):
    place = clean()[0].searchsorted(1e6 + at)
    return np.insert(clean()[0], place, times), np.insert(clean()[1], place, symbols)


def one_in(count, by):
    """A gateway with a wrong clock, through which every source sends some of its events."""
    times, symbols = clean()
    return times + by * (np.random.default_rng(1).integers(count, size=len(times)) == 0), symbols


def changed(source, change):
    times, symbols = clean()
    return np.where(symbols == source, change(times), times), symbols


#: The feed, the switches of clock that it takes, and words of the warning.
WRONG = {
    "a record sent twice": (lambda: inserted([YEAR] * 2, [99] * 2), 0, "99 run 353.4d ahead"),
    "a burst from next year": (lambda: inserted(YEAR + np.arange(90) / 9, [99] * 90), 0, "99 run"),
    "two sources once": (lambda: inserted([YEAR] * 2, [98, 99]), 1, "of 98, 99 ran 353.4d ahead"),
    "the first two": (lambda: inserted([YEAR] * 2, [99] * 2, at=0), 1, "of 99 ran 353.4d ahead"),
    "an hour ahead": (lambda: shifted(HOUR, [19], 0), 0, "of 19 run 1h ahead"),
    "seconds ahead": (lambda: shifted(3, [19]), 1, "of 19 ran "),
    "most of a window ahead": (lambda: shifted(25, [19]), 1, "of 19 ran 25"),
    "a host ahead": (lambda: shifted(HOUR, [15, 16, 17, 18, 19]), 1, "1h ahead"),
    "a gateway ahead": (lambda: one_in(4, HOUR), 1, "and others ran 1h ahead"),
    "a stuck clock": (lambda: changed(19, lambda times: 0 * times + YEAR), 0, "of 19 run"),
    "milliseconds": (lambda: changed(19, lambda times: times * 1000), 1, "of 19 ran"),
    "a step back": (lambda: shifted(-HOUR), 1, "stepped back by 1h"),
    "a short step back": (lambda: shifted(-45), 1, "stepped back by 4"),
    "there and back": (lambda: shifted(YEAR, start=110, end=130), 1, "stepped back by 365d"),
}


def watching(kind=Detector, window=Rolling(WINDOW), **options):  # noqa: B008
    said = []
    callbacks = {"on_warning": said.append, "on_late": lambda _: None}
    return kind("3ms", window, every=5, orders=2, **callbacks, **options), said


def story(changes):
    return [(change.type, change.members) for change in changes]


@pytest.mark.parametrize("case", WRONG)
def test_detection_goes_on_within_a_window_and_the_warning_names_the_cause(case):
    feed, switches, words = WRONG[case]
    detector, said = watching()
    assert story(in_batches(detector, feed(), [])) == STORY
    assert detector.stats.late < len(clean()[0]) * WINDOW / 240
    assert detector.stats.clock_switches == switches
    assert [message for message in said if "clock" in message and words in message], said


@pytest.mark.parametrize("case", ["a record sent twice", "a burst from next year"])
def test_one_source_cannot_move_the_clock(case):
    assert in_batches(watching()[0], WRONG[case][0](), []) == in_batches(watching()[0], clean(), [])


@pytest.mark.parametrize(
    "case", ["a burst from next year", "seconds ahead", "a gateway ahead", "a step back"]
)
def test_batches_single_events_and_restarts_make_no_difference(case):
    times, symbols = WRONG[case][0]()
    names = np.char.add("u", symbols.astype(str))
    whole, single, detector = (watching(method="paper")[0] for _ in range(3))
    changes = in_batches(whole, (times, names), [])
    assert list(single.run(zip(times.tolist(), names.tolist(), strict=True))) == changes

    cuts = np.sort(np.random.default_rng(0).integers(0, len(times), 60))
    resumed = []
    for batch in zip(np.split(times, cuts), np.split(names, cuts), strict=True):
        resumed += detector.update_many(*batch)
        detector = Detector.from_bytes(detector.to_bytes())
        detector.on_warning = lambda _: None
    assert resumed + detector.flush() == changes
    assert detector.stats == single.stats == whole.stats


def test_a_detector_that_format_1_saved_on_a_wrong_clock_recovers():
    times, symbols = clean()
    detector, said = watching()
    detector.update_many([1e6, 1e6, YEAR, YEAR], [1, 2, 98, 99])
    saved = state.decode(detector.to_bytes(), "saved")
    for newer in ("marks", "leaders", "dispute"):
        del saved["intake"][newer]
    del saved["intake"]["tally"]["clock_switches"]
    detector = Detector.from_bytes(state.encode(saved))
    detector.on_warning = said.append
    assert story(in_batches(detector, (times, symbols), [])) == STORY
    assert any("the time that had been reached ran 353.4d ahead" in message for message in said)


@pytest.mark.parametrize("case", ["seconds ahead", "a host ahead", "a step back"])
def test_whole_groups_recover_alike(case):
    def changes(cuts):
        detector = Detector(within="3ms", window=WINDOW, every=5, on_warning=lambda _: None)
        return in_batches(detector, WRONG[case][0](), cuts)

    assert story(whole := changes([])) == STORY
    assert changes(range(0, 10_000, 700)) == whole


def test_what_stands_disappears_before_time_goes_back():
    detector = watching(window=Decay(10))[0]
    changes = in_batches(detector, shifted(-HOUR, start=50), [])
    assert story(changes) == [*STORY[:2], *STORY]
    assert changes[0].time < changes[1].time > changes[2].time
    assert [edge.members for edge in detector.hypergraph()] == [(11, 12)]


def test_a_clock_a_little_ahead_neither_empties_the_window_nor_turns_time_back():
    changes = in_batches(watching()[0], shifted(1.5, [19], start=20), [])
    assert story(changes) == STORY
    assert [change.time for change in changes] == sorted(change.time for change in changes)


def test_a_key_with_a_wrong_clock_is_named_and_the_others_go_on():
    times, symbols = shifted(HOUR, [16, 17, 18, 19])
    detector, said = watching(KeyedDetector, workers=1)
    keys = np.where(symbols < 16, "left", "right")
    assert story(in_batches(detector, (times, symbols, keys), [3000])) == STORY
    assert any("(key 'right')" in message for message in said)
    assert not any("(key 'left')" in message for message in said)
    assert detector.workers == 1


def test_after_a_switch_a_true_silence_loses_nothing():
    times, symbols = shifted(HOUR, [17, 18, 19], start=0)
    detector = watching()[0]
    detector.update_many(times, symbols)
    late = detector.stats.late
    assert story(in_batches(detector, (times + 86_400, symbols), []))[1:] == STORY
    assert (detector.stats.late, detector.stats.clock_switches) == (late, 1)


def test_the_clock_that_ran_ahead_is_followed_once_most_events_keep_it():
    times, symbols = shifted(HOUR, range(15, 20), start=0)
    times += HOUR * (symbols > 2) * (symbols < 15) * (times > 1e6 + 120)
    detector, said = watching()
    assert story(in_batches(detector, (times, symbols), [])) == STORY
    assert detector.stats.last_time == pytest.approx(1e6 + 240 + HOUR, abs=1)
    assert any("1h behind most events" in message for message in said)


def by_the_plain_rule(times, lateness=0):
    """The rows that are counted if each leap is judged by the next event, and the clock stays."""
    frontier, counted = -np.inf, []
    for row, time in enumerate(times):
        leap = WINDOW + lateness
        wild = time - frontier > leap and (row + 1 == len(times) or time - times[row + 1] > leap)
        if not wild and frontier - time <= lateness:
            frontier = max(frontier, time)
            counted.append(row)
    return counted


def arriving(delays):
    times, symbols = clean()
    order = np.argsort(times + delays(times - 1e6, symbols, np.random.default_rng(2)))
    return times[order], symbols[order]


def after_a_silence():
    times, symbols = shifted(HOUR)
    first = times.searchsorted(1e6 + HOUR)
    # One source speaks first, and then a few stragglers come from before the silence.
    symbols, rows = symbols.copy(), np.arange(len(times))
    symbols[first : first + 3] = 5
    rows[first - 4 : first + 3] = np.roll(rows[first - 4 : first + 3], 3)
    return times[rows], symbols[rows]


RIGHT = {
    "stragglers": lambda: arriving(lambda t, _, random: 90 * (random.random(len(t)) < 0.05)),
    "a third behind": lambda: shifted(-HOUR, range(13, 20)),
    "a delayed batch": lambda: arriving(lambda t, *_: np.where((t > 60) & (t < 78), 150 - t, 0)),
    "a backlog": lambda: arriving(lambda t, who, _: np.where((who > 16) & (t < 200), 200 - t, 0)),
    "catching up": lambda: arriving(lambda t, who, _: (who > 13) * np.maximum(0, 180 - 0.9 * t)),
    "a brief step back": lambda: shifted(-10),
    "after a silence": after_a_silence,
    "jitter": lambda: arriving(lambda t, _, random: random.normal(0, 2, len(t))),
    "long delays": lambda: arriving(lambda t, _, random: random.exponential(40, len(t))),
    "a delay for each": lambda: arriving(lambda t, who, _: who / 4),
    "blocks": lambda: arriving(
        lambda t, who, _: np.ceil(t / 5) * 5 + who % 4 - 0.9 * t - t // 5 / 2
    ),
    "shuffled": lambda: arriving(lambda t, _, random: random.random(len(t)) * 1e9),
}


@pytest.mark.parametrize("case", RIGHT)
def test_late_events_that_keep_no_majority_clock_change_nothing(case):
    times, symbols = RIGHT[case]()
    counted = by_the_plain_rule(times)
    intake = Intake(Settings.of("3ms", WINDOW), rows=3)
    # Each event's context is its row.
    intake.admit(np.array([times * 10**9, symbols, range(len(times))], np.int64))
    intake.end()
    assert sorted(intake.events[CONTEXT]) == counted != list(range(len(times)))
    assert intake.tally.clock_switches == 0
