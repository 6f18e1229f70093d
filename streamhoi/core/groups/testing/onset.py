"""When a set began to act together: the start from which its likelihood ratio is highest."""

import math
from typing import NamedTuple

import numpy as np

from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.testing.view import View
from streamhoi.core.groups.tuning import RARITY


class Onset(NamedTuple):
    """The first occurrence of a set, if earlier bouts of any strength count, or only its equals."""

    first: int
    of_like_bouts: int


def onset_of(found: Candidate, longer: View, barrier: int) -> Onset:
    """Follow a set that is acting back through a `longer` stretch, up to a `barrier`."""
    own, time = found.moments, found.view.end
    moments = own if longer is found.view else found.moments_in(longer)
    moments = moments[moments >= barrier][::-1]
    if not (len(own) and len(moments)):
        return Onset(time, time)
    chance = found.chance_share * len(own) / found.view.length
    ages, counts = (time - moments) + float(found.view.within), np.arange(1, len(moments) + 1)
    rises = np.maximum(1.0, counts / (chance * ages))
    rise = rises[(counts * (np.log(rises) - 1 + 1 / rises))[: len(own)].argmax()]
    # The log-likelihood ratio of that rise against chance, from each occurrence on.
    ratios = counts * math.log(rise) - (rise - 1) * chance * ages
    best = int(ratios.argmax())
    gains = ratios[best:] - np.minimum.accumulate(ratios[best:])

    def first_of_bouts(enough: float) -> int:
        bouts = np.flatnonzero(gains > enough)
        if not len(bouts):
            return int(moments[best])
        start = np.flatnonzero(gains[: bouts[-1]] == 0)[-1]
        return int(moments[best + start + gains[start : bouts[-1] + 1].argmax()])

    rare = math.log(RARITY * len(moments))
    return Onset(first_of_bouts(rare), first_of_bouts(max(rare, ratios[best] / 2)))
