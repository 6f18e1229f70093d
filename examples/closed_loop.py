"""Learn the assemblies of a simulated probe, and then answer each activation as it happens.

python examples/closed_loop.py
"""

import numpy as np

from streamhoi import Group, Matcher, Sources, analyze, simulate

BASELINE, END, TICK = 60, 90, 0.001


def main():
    # Eight of a hundred units fire together once a second, each with a chance of 0.8.
    assembly = Group(range(8), rate=1, jitter=0.005, chance=0.8)
    spikes = simulate(END, [Sources(100, rate=6, spread=0.7)], [assembly])

    baseline = spikes.times < BASELINE
    graph = analyze(spikes.times[baseline], spikes.symbols[baseline], within="5ms")
    print("Learned:", *(edge.members for edge in graph))

    # The rig hands over a millisecond of spikes at a time, and says how far its clock has come.
    matcher, stimuli = Matcher(graph, false_every="60s"), []
    clock = np.arange(BASELINE, END, TICK)
    cuts = spikes.times.searchsorted(clock)
    for now, first, stop in zip(clock[1:], cuts, cuts[1:], strict=False):
        found = matcher.update_many(spikes.times[first:stop], spikes.symbols[first:stop])
        for occurrence in found + matcher.advance(now):
            stimuli.append((now, now - occurrence.times[-1]))  # Here the laser would fire.

    times, delays = np.transpose(stimuli)
    activations = [each.time for each in spikes.occurrences(0) if each.time >= BASELINE]
    answered = sum(((times > each) & (times < each + 0.02)).any() for each in activations)
    print(f"Answered {answered} of {len(activations)} activations, with {len(times)} stimuli.")
    print(f"Each came at most {1000 * delays.max():.0f} ms after its last spike.")


if __name__ == "__main__":
    main()
