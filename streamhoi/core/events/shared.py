"""What all the engines of one detector have in common."""

from dataclasses import dataclass

from streamhoi.core.base.settings import Settings
from streamhoi.core.events.intake import Tally
from streamhoi.core.events.labels import Names
from streamhoi.core.events.notices import Notices


@dataclass(frozen=True, slots=True)
class Shared:
    """The settings, the names behind labels, the warnings to give, and the counts of events."""

    settings: Settings
    names: Names
    notices: Notices
    tally: Tally
