"""Users' columns as the engine's events, for the analyses that go over them more than once."""

from streamhoi.core.arrays import Events
from streamhoi.core.columns import Column, read_events
from streamhoi.core.labels import Names
from streamhoi.core.ordering import in_order
from streamhoi.core.settings import Settings


def events_in_order(
    settings: Settings, times: Column, symbols: Column, contexts: Column | None = None
) -> tuple[Events, Names, bool]:
    """The events as a detector would count them, their labels' names, and whether they are dated."""
    names = Names(settings.limits.symbol_length)
    events, dated = read_events(names, settings.unit, times, symbols=symbols, contexts=contexts)
    return in_order(events, settings.seed), names, dated
