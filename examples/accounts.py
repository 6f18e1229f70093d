"""Alert on rings of accounts that keep sharing the same links within a minute of one another.

streamhoi sample accounts shares.csv
python examples/accounts.py shares.csv    # or your own table of times, accounts and links
"""

import argparse

import streamhoi


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", help="a file, or kafka://host:9092/topic")
    parser.add_argument("--context", default="url", help="the column or field of the links")
    parser.add_argument("--within", default="60s")
    parser.add_argument("--window", default="7d")

    # With the link as the context, two shares coincide only if they are of the same link.
    for change in streamhoi.watch(**vars(parser.parse_args())):
        print(f"{change.datetime or change.time}  ring {change.group}  {news(change)}")


def news(change):
    # Names and links are strangers' text, so repr() keeps their control codes off the terminal.
    if change.type == "appeared":
        return f"ALERT: {change.order} accounts share links such as {change.contexts[0]!r}"
    if change.type == "changed":
        return f"now has {change.order}: {len(change.joined)} joined, {len(change.left)} left"
    return "has ceased"


if __name__ == "__main__":
    main()
