"""The likelihood ratio of an occurrence, against members that act each on its own.

If a group acts at the moment u, each member joins with the chance q in the `width` after u. With
n events there, and a rate λ, a member gives the factor 1 − q + q·n / (width·λ). f(u) is the product
of these, less its terms with fewer than two members.
"""

import math

import numpy as np

from streamhoi.core.base.arrays import Integers, Integers2D
from streamhoi.core.base.jit.kernels import inner_kernel

#: The rows of a template's events, which begin as all events do. The position is the time less the
#: member's lag, and the gap is one over the member's rate just then.
MEMBER, POSITION, GAP = 1, 3, 4


@inner_kernel
def strength_at(
    events: Integers2D, near: Integers, anchor: int, width: int, attendance: float, gaps: Integers
) -> tuple[float, int]:
    """The logarithm of the mean of f over the moments that cover `anchor`, and the best of them.

    `near` lists the events less than `width` from that position, in order of position. `gaps` has
    a zero for each member, and is left so. A strength that cannot be above 0 may be given as 0.
    """
    odds, absent = attendance / (1 - attendance) / width, len(gaps) * math.log1p(-attendance)
    longest = 0
    for event in near:
        longest = max(longest, events[GAP, event])
    if len(near) < 2 or absent + len(near) * math.log1p(odds * longest) <= 0:
        return 0.0, anchor
    # Over the members present: the logarithm of the product of 1 + odds·gaps, and the sum of gaps.
    product, total, present = 0.0, 0, 0
    area, best, best_moment = -math.inf, -math.inf, anchor
    moment, entered, left = anchor - width, 0, 0
    while moment < anchor:
        leaves = events[POSITION, near[left]]
        enters = events[POSITION, near[entered]] - width if entered < len(near) else leaves
        until = min(enters, leaves)
        if until > moment and present > 1:
            beyond_one = 1 - (1 + odds * total) * math.exp(-product)
            height = absent + product + math.log(max(beyond_one, 1e-300))
            area = np.logaddexp(area, height + math.log((until - moment) / width))
            if height > best + 1e-9:
                best, best_moment = height, until
        moment = max(moment, until)
        event, sign = (near[entered], 1) if enters < leaves else (near[left], -1)
        entered, left = entered + (sign > 0), left + (sign < 0)
        member, before = events[MEMBER, event], gaps[events[MEMBER, event]]
        gaps[member] += sign * events[GAP, event]
        product += math.log1p(odds * gaps[member]) - math.log1p(odds * before)
        total += gaps[member] - before
        present += int(gaps[member] > 0) - int(before > 0)
    for event in near:
        gaps[events[MEMBER, event]] = 0
    return max(area, 0.0), best_moment
