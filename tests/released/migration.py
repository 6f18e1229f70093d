"""What is promised of state that an earlier engine of `within` saved.

Its figures and the times of its changes are the new engine's. Its events and groups are the old's.
"""

from streamhoi.core.events.labels import label_of
from streamhoi.core.groups.counts.reference import QUORUMS
from streamhoi.core.groups.testing.view import WHOLE

#: How many members made an occurrence, at each `level` of format 2.
LEVELS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 25, 32, 48, 64, 128, 256, 1024)


def engines(state):
    """The state of each engine in a detector's: one, or one for each key that is not idle."""
    schedule = state["schedule"]
    return [engine for _, engine in schedule["awake"]] if state["keyed"] else [schedule]


def rename_as_today(state):
    """Give decoded state of format 2 today's names. Only the seeds that were tried are lost."""
    for engine in engines(state):
        if "roster" in engine:
            history = engine["history"]
            history["numbers"], history["cues"] = history.pop("letters"), [[], []]
            engine["standing"] = engine.pop("roster")
            for group in engine["standing"]:
                group["quorum"] = QUORUMS.tolist().index(LEVELS[group.pop("level")])
                group["missed"] = [[each, group["reviewed"]] for each in group["missed"]]
                group |= {"began": group["born"], "since": WHOLE, "barrier": WHOLE}
                group |= {"running": None, "check": 0}
            looked, began, coming = engine["times"]
            engine["times"] = [began, coming, looked, looked, 0, len(history["times"])]
            engine["stopped"] = []
            engine["tried"] = {"resting": [], "misses": []}


def saved_groups(state):
    """The members of each group in decoded state, by its id."""
    names = {label_of(name): name for name in state["names"]}
    return {
        group["id"]: {names[engine["history"]["sources"][each]] for each in group["members"][0]}
        for engine in engines(state)
        for group in engine.get("roster", engine.get("standing"))
    }


def outline(records):
    """What two engines must agree on, in the records that follow a restart.

    A group that stood keeps its id until it ends. One that appears later has the same members,
    but its id depends on when it was found.
    """
    later = {each["group"]: each for each in records if each["type"] == "appeared"}
    return sorted(
        (
            each.get("key", ""),
            each["type"],
            sorted(later[each["group"]]["members"]) if each["group"] in later else [each["group"]],
        )
        for each in records
        if each["type"] != "changed"
    )
