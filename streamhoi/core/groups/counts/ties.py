"""How often each two members of a set coincide."""

import numpy as np

from streamhoi.core.base.arrays import Floats, Floats2D, Integers
from streamhoi.core.base.jit.kernels import kernel
from streamhoi.core.groups.counts.reference import reference_of
from streamhoi.core.groups.counts.trains import trains_of
from streamhoi.core.groups.window.seeking import seek
from streamhoi.core.groups.window.timeline import Timeline, weight_of


@kernel
def count_ties(line: Timeline, sources: Integers, lags: Integers, rates: Floats) -> Floats2D:
    """A table of the weight of each two members' coincidences, less their `rates` multiplied."""
    reference = reference_of(line, trains_of(line, sources, lags, sources[:0]), len(sources))
    ties, first = np.zeros((len(sources), len(sources))), 0
    for index, position in enumerate(reference.positions):
        first = seek(reference.positions, first, position - line.within)
        weight = weight_of(line.weights, reference.events[index])
        for other in reference.owners[first:index]:
            ties[np.uint64(reference.owners[index]), np.uint64(other)] += weight
    for member in range(len(ties)):
        ties[member, member] = 0.0
        for other in range(member):
            excess = ties[member, other] + ties[other, member] - rates[member] * rates[other]
            ties[member, other] = ties[other, member] = excess
    return ties
