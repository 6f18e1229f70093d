"""Follow cell assemblies and sequences as an online spike sorter hands over its spikes.

streamhoi sample spikes spikes.csv
python examples/spikes.py spikes.csv      # or a Kilosort or Phy folder, or an NWB file
"""

import argparse

from streamhoi import Detector
from streamhoi.sources import read_events

SPIKES_AT_ONCE = 1000


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("recording")
    parser.add_argument("--within", default="5ms")
    parser.add_argument("--max-lag", help="also find sequences up to this long, as in 150ms")
    parser.add_argument("--window", default="60s")
    options = vars(parser.parse_args())
    spikes = read_events(options.pop("recording"))

    # A sorter finishes some spikes late, so the detector waits 50 ms before it trusts the order.
    detector = Detector(**options, lateness="50ms")
    for start in range(0, len(spikes), SPIKES_AT_ONCE):
        chunk = slice(start, start + SPIKES_AT_ONCE)
        show(detector.update_many(spikes.times[chunk], spikes.symbols[chunk]))
    show(detector.flush())

    for assembly in detector.hypergraph():
        activations = detector.occurrences(assembly.members)
        print(f"At the end: {units(assembly)} met {len(activations)} times in the window.")
        for note in assembly.notes:
            print(f"    {note}")


def show(changes):
    for change in changes:
        # A note says when an assembly may be one neuron counted twice, or an artefact.
        print(f"{change.time:6.1f}s  {change.type:11}  {units(change)}", *change.notes)


def units(assembly):
    in_sequence = assembly.lags and assembly.lags[-1] > assembly.within
    return (" > " if in_sequence else ", ").join(map(str, assembly.members))


if __name__ == "__main__":
    main()
