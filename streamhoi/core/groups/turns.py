"""What a look has changed, as the news that users get."""

import json
from collections.abc import Iterable, Iterator
from hashlib import blake2b

from streamhoi.core.base.coded import Symbol
from streamhoi.core.groups.describing import Describer
from streamhoi.core.groups.roster import Roster
from streamhoi.core.groups.search import Search
from streamhoi.core.results.changes import Transition
from streamhoi.core.results.hypergraph import best_first, symbol_order

_ORDER = ("disappeared", "changed", "appeared")


def turns_of(search: Search, roster: Roster, describer: Describer, time: int) -> list[Transition]:
    """The net change of each group that a search touched. New groups get their ids here."""
    turns = _turns(search, roster, describer, time)
    return sorted(turns, key=lambda turn: (_ORDER.index(turn.type), best_first(turn.edge)))


def _turns(search: Search, roster: Roster, describer: Describer, time: int) -> Iterator[Transition]:
    def named(letters: Iterable[int]) -> tuple[Symbol, ...]:
        return tuple(sorted(describer.names(letters), key=symbol_order))

    for life, before in search.touched.items():
        if life not in roster:
            if before is not None:
                yield Transition("disappeared", describer.edge(search.as_it_was(life), life.id))
        elif before is None:
            identity = json.dumps([describer.key, time, named(life.letters)])
            life.id = blake2b(identity.encode(), digest_size=6).hexdigest()
            yield Transition("appeared", describer.edge(search.measure(life), life.id))
        elif before != life.letters:
            edge = describer.edge(search.measure(life), life.id)
            yield Transition(
                "changed", edge, named(life.letters - before), named(before - life.letters)
            )
