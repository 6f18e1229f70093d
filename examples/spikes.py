"""Follow cell assemblies as an online spike sorter hands over its spikes.

python examples/spikes.py                 # three simulated minutes
python examples/spikes.py kilosort4/      # a Kilosort or Phy folder, an NWB file or a table
"""

import argparse

from streamhoi import Decay, Detector, Group, Sources, simulate
from streamhoi.sources import read_events

SPIKES_AT_ONCE = 1000


def simulated_spikes():
    """Steady units and bursty ones. One assembly is there throughout, another only for a while."""
    units = [Sources(60, rate=6, spread=0.5), Sources(20, rate=6, kind="bursty")]
    assemblies = [Group((4, 17, 42), rate=2), Group((9, 71), rate=2, start=40, end=80)]
    return simulate(180, units, assemblies)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("recording", nargs="?")
    parser.add_argument("--dt", default="1.5ms")
    parser.add_argument("--half-life", default="15s")
    arguments = parser.parse_args()
    spikes = read_events(arguments.recording) if arguments.recording else simulated_spikes()

    # A sorter finishes some spikes late, so the detector waits 50 ms before it trusts the order.
    # It warns of two units that fire with no lag at all: that is one neuron, counted twice.
    detector = Detector(
        arguments.dt, Decay(half_life=arguments.half_life), lateness="50ms", on_warning=print
    )
    for start in range(0, len(spikes), SPIKES_AT_ONCE):
        chunk = slice(start, start + SPIKES_AT_ONCE)
        show(detector.update_many(spikes.times[chunk], spikes.symbols[chunk]))
    show(detector.flush())
    print("Assemblies at the end:", [sorted(group) for group in detector.hypergraph().groups()])


def show(changes):
    for change in changes:
        counts = f"{change.observed:.0f} coincidences, {change.expected:.1f} expected"
        print(f"{change.time:7.1f}s  {change.type:11}  units {change.members}: {counts}")


if __name__ == "__main__":
    main()
