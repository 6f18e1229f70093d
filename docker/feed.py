"""Print the feed of `streamhoi demo` as CSV, starting now, round after round without end."""

import itertools
import time

import numpy as np

from streamhoi.analysis.simulation.demonstration import DURATION, demonstration_feed

start = np.datetime64(time.time_ns(), "ns")
print("time,symbol")
for number in itertools.count():
    events = demonstration_feed(seed=number)
    times = start + np.timedelta64(number * DURATION, "s") + events.times
    for moment, symbol in zip(times, events.symbols.tolist(), strict=True):
        print(f"{moment}Z,{symbol}")
