"""When a group is next reviewed: judged on all of its evidence, and not by the running test."""

import math

from streamhoi.core.groups.discovery.pacing import LastCompany
from streamhoi.core.groups.testing.candidates import Candidate
from streamhoi.core.groups.tracking.standing import StandingGroups, TrackedGroup
from streamhoi.core.groups.tuning import FEWEST_OCCURRENCES, SCANS_A_STRETCH


def due_for_review(
    standing: StandingGroups, time: int, span: int, last_company: LastCompany
) -> list[TrackedGroup]:
    """The groups to review. One whose members have been alone waits, up to its deadline."""
    for group in standing:
        if group.due <= time and last_company(group.sources) <= group.reviewed:
            put_off(group, time, span)
    return [group for group in standing if group.due <= time]


def put_off(group: TrackedGroup, time: int, span: int) -> None:
    """Set its next review. That comes soon while it is young, since faint members may yet show."""
    age = time - max(group.began, group.barrier)
    wait = min(age, max(time - group.born, span // SCANS_A_STRETCH**2))
    group.due = min(group.deadline, time + max(1, wait))


def deadline_of(found: Candidate) -> int:
    """When to look again at the latest: before its evidence could have left the window."""
    settings, moments, time = found.view.settings, found.moments, found.view.end
    # Evidence shrinks faster than the occurrences do, as chance keeps its share.
    needed = math.sqrt(found.needs_to_stay / max(found.lasting_surprise, 1e-9))
    needed = min(1.0, max(needed, FEWEST_OCCURRENCES**2 / max(found.counts[0], 1.0)))
    if settings.decays or not len(moments):
        lapse = time - int(settings.span * math.log2(needed))
    else:
        lapse = moments.item(int(len(moments) * (1 - needed))) + settings.span
    return min(lapse, time + settings.span // SCANS_A_STRETCH)
