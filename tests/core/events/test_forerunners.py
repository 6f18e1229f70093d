"""A clock that runs ahead by too little to be wild is named, with cures that work."""

import re

import numpy as np
import pytest

from streamhoi import Detector, KeyedDetector
from tests.cli.running import run

RANDOM = np.random.default_rng(0)
COUNT = 3_100
TIMES = np.sort(RANDOM.uniform(0, 30, COUNT))
NAMES = np.array([f"u{number}" for number in RANDOM.integers(30, size=COUNT)])


def said_of(times, names, cuts=(), kind=Detector, keys=()):
    said = []
    detector = kind("3ms", "60s", orders=2, on_warning=said.append, on_late=lambda _: None)
    for piece in zip(*(np.split(each, cuts) for each in (times, names, *keys)), strict=True):
        detector.update_many(*piece)
    return [message for message in said if "clock" in message]


@pytest.mark.parametrize("lead", [0.05, 0.2, 5])
def test_the_source_is_named_once_however_the_events_come(lead):
    times = TIMES + lead * (NAMES == "u7")
    [message] = said_of(times, NAMES)
    assert "the times of 'u7' run about" in message
    assert said_of(times, NAMES, range(1, 1_500)) == [message]


def test_so_is_its_key():
    keys = np.where(np.arange(COUNT) % 2, "east", "west")
    times = TIMES + 0.2 * ((NAMES == "u7") & (keys == "east"))
    [message] = said_of(times, NAMES, kind=KeyedDetector, keys=[keys])
    assert "'u7' (key 'east') run about" in message


DISORDERS = {
    "jitter": np.argsort(TIMES + RANDOM.exponential(0.02, COUNT)),
    "wide jitter": np.argsort(TIMES + RANDOM.uniform(0, 2, COUNT)),
    "one source behind": np.argsort(TIMES + (NAMES == "u7")),
    "sent again": np.r_[0:2_000, 1_500:COUNT],
    "partitions in turn": np.lexsort((TIMES, np.arange(COUNT) % 4, TIMES // 1)),
}


@pytest.mark.parametrize("case", DISORDERS)
def test_no_source_is_blamed_for_other_disorder(case):
    assert said_of(TIMES[DISORDERS[case]], NAMES[DISORDERS[case]]) == []


@pytest.mark.parametrize("flag", ["--leap", "--lateness"])
def test_accounts_that_are_hours_ahead_get_advice_that_works(flag, tmp_path):
    times, names = TIMES * 3_000, NAMES.astype(object)
    for number, hours in enumerate((5, 5, 8)):
        own = slice(100 + 30 * number, None, 100)
        times[own], names[own] = times[own] + hours * 3_600, f"fast{number}"
    rows = "".join(f"{time:.3f},{name}\n" for time, name in zip(times, names, strict=True))

    def watch(*flags):
        arguments = ["watch", "-", "--dt", "90s", "--window", "7d", *flags]
        return run(*arguments, input=f"time,symbol\n{rows}").stderr

    said = watch()
    assert re.search(r"the times of 'fast\d'.* ahead", said)
    assert ": 0 late" in watch(flag, re.search(rf"\({flag} (\S+)\)", said)[1])
