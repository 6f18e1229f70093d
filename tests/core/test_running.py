"""`run`, `arun`, and how a detector shows itself."""

import asyncio
import threading
from dataclasses import replace

import pytest

from streamhoi import Decay, Detector, InputError, KeyedDetector, Limits
from tests.core.feeds import quiet
from tests.runtime.runs import Slices, detector, expected, feed, records

pytestmark = pytest.mark.filterwarnings("ignore::streamhoi.StreamhoiWarning")


def printed(changes):
    return [change.to_dict() for change in changes]


async def arriving(events):
    for event in events:
        yield event


async def gathered(changes):
    return [change async for change in changes]


FORMS = {
    "tuples": lambda: iter(feed()),
    "lists": lambda: map(list, feed()),
    "mappings": records,
    "batches": lambda: Slices().batches(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_event_gives_the_same_changes(form):
    assert printed(detector().run(FORMS[form]())) == expected()
    assert printed(asyncio.run(gathered(detector().arun(arriving(FORMS[form]()))))) == expected()


def test_keys_are_kept_or_refused_but_never_dropped():
    keyed = replace(feed(), keys=feed().symbols // 10)
    whole = detector(KeyedDetector)
    changes = whole.update_many(keyed.times, keyed.symbols, keyed.keys) + whole.flush()
    assert {change.key for change in changes} == {0, 1}
    rows = list(zip(keyed.times, keyed.symbols, keyed.keys, strict=True))
    assert list(detector(KeyedDetector).run(keyed)) == changes
    assert list(detector(KeyedDetector).run(rows)) == changes
    assert asyncio.run(gathered(detector(KeyedDetector).arun(arriving(rows)))) == changes
    with pytest.raises(InputError, match="KeyedDetector"):
        list(detector().run(keyed))
    with pytest.raises(InputError, match=r"events\[0\].*\(time, symbol, key\)"):
        list(detector(KeyedDetector).run([(1, "a")]))


@pytest.mark.parametrize("bad", [("x", "a"), {"time": 2}, "ab", (2, None)])
def test_a_bad_event_is_refused_by_its_place(bad):
    with pytest.raises(InputError, match=r"^events\[1\]: "):
        list(detector().run([(1, "a"), bad]))
    with pytest.raises(InputError, match=r"^events\[1\]: "):
        asyncio.run(gathered(detector().arun(arriving([(1, "a"), bad]))))


def test_the_event_loop_goes_on_while_scoring_and_a_cancelled_task_loses_nothing():
    scoring, released = threading.Event(), threading.Event()

    def hold(_):
        scoring.set()
        assert released.wait(60)

    watched = detector(on_late=hold)
    late = replace(feed(), times=feed().times.copy())
    late.times[-1] = late.times[0]

    async def main():
        task = asyncio.create_task(gathered(watched.arun(arriving([late]))))
        while not scoring.is_set():
            await asyncio.sleep(0.001)
        task.cancel()
        await asyncio.sleep(0.01)
        released.set()
        with pytest.raises(asyncio.CancelledError):
            await task

    asyncio.run(main())
    assert printed(watched.flush()) == printed(detector().run(late)) != []


def test_a_detector_shows_its_options_and_what_it_has_seen():
    assert repr(Detector(within="5ms", window="1min")) == (
        "<Detector(within='5ms', window='1min'): 0 events, 0 symbols, 0 groups>"
    )
    used = quiet(KeyedDetector, "3ms", Decay("2s"), threshold=0.5, limits=Limits(keys=9))
    used.update_many([1, 2, 0], ["a", "b", "c"], ["k"] * 3)
    assert repr(used) == (
        "<KeyedDetector(dt='3ms', half_life='2s', threshold=0.5, limits.keys=9): "
        "3 events, 1 late, 0 symbols, 0 groups>"
    )
