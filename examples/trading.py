"""Watch a trading feed for instruments that begin or cease to trade together.

python examples/trading.py                # a simulated quarter of an hour
python examples/trading.py trades.csv     # a table with a time and a symbol for each trade
"""

import argparse

import numpy as np

from streamhoi import Detector, Group, Rolling, Sources, SpeedUp, simulate
from streamhoi.sources import read_events

BANKS, OIL = ["BAC", "C", "JPM"], ["CVX", "XOM"]
OTHERS = ["AAPL", "DD", "DIS", "GIS", "IBM", "JNJ", "KO", "MRK", "MSFT", "PEP", "PFE", "PG"]


def simulated_trades():
    """The whole market rushes now and then, which is no group. Two programs come and go."""
    tickers = np.array(BANKS + OIL + OTHERS)
    market = Sources(len(tickers), rate=3, speed_up=SpeedUp(factor=4, length=10, period=120))
    basket = Group((0, 1, 2), rate=0.5, start=120, end=420, jitter=0.003)
    hedge = Group((3, 4), rate=0.5, start=540, jitter=0.003)
    feed = simulate(900, [market], [basket, hedge])
    opening = np.datetime64("2025-03-03T14:30")
    return opening + (feed.times * 1e6).astype("timedelta64[us]"), tickers[feed.symbols]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("recording", nargs="?")
    parser.add_argument("--dt", default="5ms")
    parser.add_argument("--window", default="3min")
    arguments = parser.parse_args()
    if arguments.recording:
        trades = read_events(arguments.recording)
        times, symbols = trades.times, trades.symbols
    else:
        times, symbols = simulated_trades()

    detector = Detector(arguments.dt, Rolling(arguments.window))
    # On a live feed, hand over each batch as it comes: the changes are the same.
    for change in detector.update_many(times, symbols) + detector.flush():
        when = change.datetime or f"{change.time:g}s"
        print(f"{when}  {change.type:11}  {' '.join(map(str, change.members))}")
    print("Trading together at the end:", [sorted(g) for g in detector.hypergraph().groups()])


if __name__ == "__main__":
    main()
