"""Watch a trading feed for instruments that begin or cease to trade together.

streamhoi sample trades trades.csv
python examples/trading.py trades.csv     # or your own table of times and symbols
"""

import argparse

import streamhoi


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", help="a file, or kafka://host:9092/topic")
    parser.add_argument("--within", default="5ms")
    parser.add_argument("--max-lag", help="also find who leads whom by up to this, as in 100ms")
    parser.add_argument("--window", default="10min")

    # A group keeps its id while members come and go.
    standing = {}
    for change in streamhoi.watch(**vars(parser.parse_args())):
        standing[change.group] = " ".join(map(str, change.members))
        print(f"{change.datetime or change.time}  {change.type:11}  {standing[change.group]}")
        if change.type == "disappeared":
            del standing[change.group]
    print("Trading together at the end:", sorted(standing.values()))


if __name__ == "__main__":
    main()
