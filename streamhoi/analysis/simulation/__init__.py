"""Feeds whose true groups are known: simulated ones, and recordings with theirs taken out.

It may import the core and the sources.
"""

from typing import TYPE_CHECKING

from streamhoi.core.base.exports import on_first_use

if TYPE_CHECKING:
    from streamhoi.analysis.simulation.background import Crowd, Sources, SpeedUp
    from streamhoi.analysis.simulation.feeds import Simulation, simulate
    from streamhoi.analysis.simulation.planted import Group, Ring
    from streamhoi.analysis.simulation.surrogates import shift_sources

__all__ = [
    "Crowd",
    "Group",
    "Ring",
    "Simulation",
    "Sources",
    "SpeedUp",
    "shift_sources",
    "simulate",
]

# Simulating need not wait for numba.
__getattr__, __dir__ = on_first_use(__name__)
