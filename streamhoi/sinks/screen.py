"""What alerts are told when some groups are known."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from hashlib import blake2b

from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import identity
from streamhoi.history.known import is_ignored


class Screen:
    """Passes changes on as if a group stood only while it is not ignored.

    So a known group appears when strangers join it, and disappears when the last has left.
    """

    def __init__(self, withheld: Iterable[str] = ()) -> None:
        #: The identities of the groups that stand behind the screen.
        self.withheld = set(withheld)

    def passing(self, changes: Iterable[Change]) -> Iterator[Change]:
        """The changes that are news on the far side."""
        for change in changes:
            if not self.withheld and not is_ignored(change):
                yield change
                continue
            name, stands = identity(change), change.type != "disappeared"
            was_shown = change.type != "appeared" and name not in self.withheld
            is_shown = stands and not is_ignored(change)
            self.withheld.discard(name)
            if stands and not is_shown:
                self.withheld.add(name)
            if was_shown and is_shown:
                yield change
            elif was_shown or is_shown:
                yield replace(change, type="appeared" if is_shown else "disappeared")

    def revise(self, standing: Iterable[Change]) -> Iterator[Change]:
        """The news after a restart with other known groups, given a "changed" for each group."""
        turned = [
            each for each in standing if is_ignored(each) != (identity(each) in self.withheld)
        ]
        for change in self.passing(turned):
            # A receiver drops an id that it has seen, and the group may have changed just then.
            name = blake2b(f"{change.id} {change.type}".encode(), digest_size=16).hexdigest()
            yield replace(change, id=name)
