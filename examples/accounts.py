"""Alert on accounts that keep sharing the same links within a minute of one another.

python examples/accounts.py               # a simulated fortnight
python examples/accounts.py shares.csv    # a table with a time, an account and a link
"""

import argparse

import numpy as np

from streamhoi import Detector, Rolling
from streamhoi.sources import Reading, read_events

HOUR, DAY = 3_600, 86_400


def simulated_shares():
    """Strangers share links over some hours. From the fifth day a ring shares its own at once."""
    random = np.random.default_rng(0)
    shares = []
    for link, posted in enumerate(random.uniform(0, 14 * DAY, 3000)):
        for user in random.choice(2000, random.geometric(0.15), replace=False):
            shares.append((posted + random.exponential(3 * HOUR), f"user{user}", f"news/{link}"))
    for link, posted in enumerate(random.uniform(4 * DAY, 14 * DAY, 70)):
        shares += [(posted + random.uniform(0, 45), f"ring{n}", f"spam/{link}") for n in range(5)]
    return zip(*sorted(shares), strict=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("recording", nargs="?")
    parser.add_argument("--context", default="3", help="the column of links, by name or number")
    parser.add_argument("--dt", default="60s")
    parser.add_argument("--window", default="7d")
    arguments = parser.parse_args()
    if arguments.recording:
        shares = read_events(arguments.recording, Reading(context=arguments.context))
        times, accounts, links = shares.times, shares.symbols, shares.contexts
    else:
        times, accounts, links = simulated_shares()

    # With the link as the context, two shares are neighbours only if they are of the same link.
    detector = Detector(arguments.dt, Rolling(arguments.window))
    for change in detector.update_many(times, accounts, links) + detector.flush():
        if change.type == "appeared":
            when = change.datetime or f"day {change.time / DAY:.1f}"
            names = ", ".join(map(str, change.members))
            print(f"{when}  ALERT {names} shared a link back to back {change.observed} times")
    print("Rings at the end:", [sorted(group) for group in detector.hypergraph().groups()])


if __name__ == "__main__":
    main()
