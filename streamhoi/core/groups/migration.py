"""Saved state of earlier formats, as today's."""

import numpy as np

from streamhoi.core.base.state import State
from streamhoi.core.groups.counts.reference import QUORUMS

#: The members that each `level` of format 2 needed.
_LEVELS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 25, 32, 48, 64, 128, 256, 1024)


def migrated(state: State) -> State:
    """An engine's state. That of format 2 keeps its events, and its groups' ids and members.

    Each group is judged by today's test at its next review. What was tried in vain is forgotten.
    """
    if "roster" not in state:
        return state
    history = dict(state["history"])
    history |= {"numbers": history.pop("letters"), "cues": np.empty((2, 0), np.int64)}
    standing = [dict(group) for group in state["roster"]]
    for group in standing:
        group["quorum"] = int(QUORUMS.searchsorted(_LEVELS[group.pop("level")], "right")) - 1
        group |= {"began": group["born"], "running": None}
        group["missed"] = [[source, group["reviewed"]] for source in group["missed"]]
    tried: State = {"resting": [], "misses": []}
    # Every look searched the whole window.
    looked, *others = state["times"]
    times = [*others, looked, looked, 0, len(history["times"])]
    parts = {"history": history, "standing": standing, "stopped": [], "tried": tried}
    return state | parts | {"times": times}
