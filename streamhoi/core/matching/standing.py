"""The groups that stand in a detector, as templates that come and go with its changes."""

from collections import deque
from collections.abc import Sequence

from streamhoi.core.base.arrays import TIME, Events
from streamhoi.core.base.durations import parse_time
from streamhoi.core.base.state import State
from streamhoi.core.events.clock import END
from streamhoi.core.events.shared import Shared
from streamhoi.core.matching.bank import FilterBank
from streamhoi.core.matching.templates import Template
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge
from streamhoi.core.results.occurrences import Occurrence


class StandingTemplates:
    """Matches each group from the time of its appearance to that of its disappearance."""

    def __init__(self, shared: Shared, *, keyed: bool) -> None:
        self._settings = shared.settings
        self.bank = FilterBank(shared, keyed=keyed, lenient=False)
        #: The occurrences that the user has yet to be given.
        self.undelivered = deque[Occurrence]()

    def put(self, edge: Edge, time: int) -> None:
        """Match a group in this form from `time` on."""
        self.bank.put(Template.of_edge(edge), time)

    def take(self, events: Events, changes: Sequence[Change], until: int, *, closing: bool) -> None:
        """Take the new events before `until`, and the changes that came among them."""
        every = self._settings.every
        for change in changes:
            # Seconds since 1970 are too coarse for a nanosecond, but a change comes at a multiple.
            time = (parse_time(change.time, "change")[0] + every // 2) // every * every
            earlier = events[TIME].searchsorted(time)
            self.bank.take(events[:, :earlier])
            events = events[:, earlier:]
            if change.type == "disappeared":
                self.bank.remove((change.key, change.group), time)
            else:
                self.put(change, time)
        self.bank.take(events)
        self.undelivered += self.bank.due(END if closing else until)

    def clear(self) -> None:
        """Let every group go, as the clock has gone back."""
        for identity in list(self.bank.filters):
            self.bank.remove(identity, END)
        self.bank.restart()

    def state(self) -> State:
        """What a checkpoint holds."""
        return self.bank.state() | {"undelivered": [each.to_dict() for each in self.undelivered]}

    def restore(self, state: State) -> None:
        """Go back to a `state`."""
        self.bank.restore(state)
        self.undelivered = deque(map(Occurrence.from_dict, state["undelivered"]))
