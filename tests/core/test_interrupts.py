"""Ctrl-C at any line leaves a call whole or undone, or the detector refuses to go on."""

import sys
import warnings

import pytest

from streamhoi import Detector, Rolling, StreamhoiError, StreamhoiWarning, analyze
from tests.core.feeds import eventful, quiet

_ABOVE_THE_ENGINE = (
    "detector.py",
    "stream.py",
    "intake.py",
    "clock.py",
    "buffer.py",
    "ordering.py",
)


def interrupted(call, line):
    """Whether `call` was stopped, by Ctrl-C at that line of those that it runs."""
    lines = iter(range(line, -1, -1))

    def trace(frame, event, _):
        # Methods only: with the JIT off, kernels would add thousands of lines.
        if not frame.f_code.co_filename.endswith(_ABOVE_THE_ENGINE) or "self" not in frame.f_locals:
            return None
        if event == "line" and not next(lines):
            raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(before)
    return False


def test_an_interrupt_never_loses_a_batch_in_silence():
    times, symbols = eventful(0, duration=12)
    start = quiet(Detector, "3ms", Rolling(10), every=10)
    start.update_many(times[:200], symbols[:200])
    saved, outcomes = start.to_bytes(), []

    def ready():
        detector = Detector.from_bytes(saved)
        detector.on_warning = lambda _: None
        for row in range(200, 205):
            detector.update(times[row], symbols[row])
        return detector

    def feed():
        return detector.update_many(times[205:], symbols[205:])

    detector = ready()
    expected = feed() + detector.flush()
    assert expected
    while (detector := ready()) and interrupted(feed, len(outcomes)):
        try:
            outcomes.append(feed() + detector.flush() == expected and not detector.stats.late)
        except StreamhoiError:
            outcomes.append("refused")
            for call in (detector.to_bytes, lambda: detector.update(times[204], 1)):
                with pytest.raises(StreamhoiError, match="interrupt"):
                    call()
    assert set(outcomes) == {True, "refused"}


def test_an_error_in_a_callback_loses_no_change():
    times, symbols = eventful(0)
    expected = quiet(Detector, "3ms", Rolling(10)).update_many(times, symbols)
    detector = quiet(Detector, "3ms", Rolling(10), on_late=lambda event: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        detector.update_many([*times, 0], [*symbols, 1])
    assert detector.update(times[-1], 1) == expected


def test_each_call_gets_its_own_warning_at_its_own_line():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", StreamhoiWarning)
        analyze([1, 2], ["a", "b"], "1ms")
        analyze([1, 2], ["a", "b"], "1ms")
        list(Detector("1ms", Rolling(9)).run([(1, "a"), (2, "b")]))
    assert {warning.filename for warning in caught} == {__file__}
    assert len({warning.lineno for warning in caught}) == 3
