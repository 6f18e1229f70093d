"""What all the engines of one detector have in common."""

from dataclasses import dataclass, field

from streamhoi.core.base.settings import Settings
from streamhoi.core.events.intake import Tally
from streamhoi.core.events.labels import Names
from streamhoi.core.events.notices import Notices
from streamhoi.core.results.listings import Listings


@dataclass(frozen=True, slots=True)
class Shared:
    """The settings, the names behind labels, the counts of events, and all that is to be told."""

    settings: Settings
    names: Names
    notices: Notices
    tally: Tally
    listings: Listings = field(default_factory=Listings)
