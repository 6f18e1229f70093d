"""Counts, durations and groups as people read them."""

import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby, pairwise, takewhile
from operator import eq

from streamhoi.core.base.coded import Symbol
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge, Hypergraph, is_sequence, symbol_order
from streamhoi.presentation.escaping import printable

_ORDERS = {2: "pair", 3: "triple"}
_UNITS = {
    " years": 31_557_600,
    "d": 86_400,
    "h": 3_600,
    "min": 60,
    "s": 1,
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
}


def counted(count: int, noun: str) -> str:
    """As in "1 pair" and "1,200 pairs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rough_duration(seconds: float) -> str:
    """A duration to three digits."""
    unit = next((name for name, size in _UNITS.items() if seconds >= size * 0.9995), "s")
    return f"{float(f'{seconds / _UNITS[unit]:.3g}'):g}{unit}"


def short(text: Symbol, width: int) -> str:
    """The text made printable, and cut in the middle: long names often differ only at one end."""
    whole, half = printable(str(text)), width // 2
    return whole if len(whole) <= width else f"{whole[: width - half - 1]}…{whole[-half:]}"


def short_alone(text: Symbol, width: int) -> str:
    """`short`, where the texts around it are not known: one that is cut ends in a checksum.

    It gets twice the `width`, and its longest words are cut first.

    >>> short_alone(f"example.org/{'x' * 60}/cats/{'y' * 60}", 30)
    'example.org/xxxxxxx…xxxxxxx/cats/yyyyyyy…yyyyyyy #d1dc3a00'
    """
    whole = printable(str(text))
    if len(whole) <= 2 * width:
        return whole
    words = re.sub(r"[^/?&=\s]+", lambda word: short(word[0], width // 2), whole)
    return f"{short(words, 2 * width)} #{zlib.crc32(whole.encode()):08x}"


def shortened(names: Iterable[Symbol], width: int) -> dict[Symbol, str]:
    """How to write each of the names that are shown together: `short`, but no two alike.

    Those that would be cut to the same text also keep the places where they part. A name is
    longer than `width` only if these do not fit.

    >>> links = [f"example.org/pages/{page}/posts/latest" for page in ("cats", "dogs")]
    >>> list(shortened(links, 20).values())
    ['examp…s/cats/…atest', 'examp…s/dogs/…atest']
    """
    wholes = {name: printable(str(name)) for name in names}
    alike = defaultdict[str, set[str]](set)
    for whole in wholes.values():
        alike[short(whole, width)].add(whole)
    texts: dict[str, str] = {}
    for text, same in alike.items():
        texts |= _told_apart(same, width) if len(same) > 1 else dict.fromkeys(same, text)
    # A name may itself hold an ellipsis, just where another was cut.
    uses = Counter(texts.values())
    return {name: texts[each] if uses[texts[each]] == 1 else each for name, each in wholes.items()}


def _told_apart(names: set[str], width: int) -> dict[str, str]:
    """Each name with its ends and its forks, and as much around them as fits."""
    forks = _forks(names)
    for reach in range(max(1, width // 3), 0, -1):
        texts = {name: _around(name, places, reach) for name, places in forks.items()}
        if max(map(len, texts.values())) <= width:
            break
    return texts


def _forks(names: set[str]) -> dict[str, list[int]]:
    """For each name, the places at which it parts from another."""
    forks: dict[str, list[int]] = {name: [] for name in names}
    branches = [sorted(names)]
    while branches:
        if len(branch := branches.pop()) > 1:
            # What the first and the last share, all do.
            shared = takewhile(bool, map(eq, branch[0], branch[-1]))
            place, parted = sum(shared), defaultdict[str, list[str]](list)
            for name in branch:
                forks[name].append(place)
                parted[name[place : place + 1]].append(name)
            branches += parted.values()
    return forks


def _around(name: str, places: list[int], reach: int) -> str:
    kept = {*range(reach), *range(len(name) - reach, len(name))}
    kept.update(*(range(place - reach // 2, place + reach) for place in places))
    runs = groupby(enumerate(name), lambda each: each[0] in kept)
    return "".join("".join(letter for _, letter in run) if keep else "…" for keep, run in runs)


def names_in(edge: Edge) -> list[Symbol]:
    """The sources that the words on an edge or a change may name."""
    moved = (*edge.joined, *edge.left) if isinstance(edge, Change) else ()
    return [*edge.members, *moved, *(edge.leaders or ())]


def some_of(names: Sequence[str], room: float, between: str = ", ") -> str:
    """As many of the names as fit in about `room` characters, and how many more there are.

    >>> some_of(["ann", "bob", "cy", "dee"], 8)
    'ann, bob and 2 more'
    """
    used = -len(between)
    for shown, name in enumerate(names):
        used += len(between) + len(name)
        if used > room and 2 <= shown < len(names) - 1:
            return f"{between.join(names[:shown])} and {len(names) - shown:,} more"
    return between.join(names)


def avoids(edge: Edge) -> bool:
    """Whether it is a pair that acts together less often than chance would have it."""
    return edge.sign == -1


def suppresses(edge: Edge) -> bool:
    """Whether, of a pair that `avoids`, it is known that the second keeps away after the first."""
    return avoids(edge) and any(edge.lags or ())


def has_order(edge: Edge) -> bool:
    """Lags that come with errors differ only where the order is known, however short they are."""
    return is_sequence(edge) or suppresses(edge) or bool(edge.lag_errors and any(edge.lags or ()))


def in_order(edge: Edge) -> Sequence[Symbol]:
    """The members as people read them: sorted, where the order of their lags means nothing."""
    arbitrary = edge.lags and not has_order(edge)
    return sorted(edge.members, key=symbol_order) if arbitrary else edge.members


def members_of(edge: Edge, name: Callable[[Symbol], str], room: float) -> str:
    """A group's members; in their order if it is known, as in "a, b → c +2ms" if a and b tie."""
    names = [name(member) for member in in_order(edge)]
    if not (edge.lags and has_order(edge)):
        return some_of(names, room)
    # Members that are tied share one lag, which follows the last of them.
    lagged = [
        f"{each} +{rough_duration(lag)}" if lag and lag != following else each
        for each, lag, following in zip(names, edge.lags, [*edge.lags[1:], None], strict=True)
    ]
    return some_of(_joined(edge, lagged), 2 * room, "")


def _joined(edge: Edge, names: Sequence[str]) -> list[str]:
    """The names of ordered members, each with the mark that joins it to the one before."""
    arrow = " ⊣ " if avoids(edge) else " → "
    marks = [", " if before == lag else arrow for before, lag in pairwise(edge.lags or ())]
    return [mark + name for mark, name in zip(["", *marks], names, strict=True)]


def ratio(edge: Edge) -> str:
    """How the count compares with chance, as in "12 times chance"."""
    if not edge.expected or (times := edge.observed / edge.expected) >= 1e4:
        return "over 10,000 times chance"
    return f"{times:,.0f} times chance" if times >= 10 else f"{times:.2g} times chance"


def numbered(graph: Hypergraph) -> list[Edge]:
    """Whole groups in the order of their numbers, in tables and pictures: the largest first."""
    return sorted(graph, key=lambda group: -group.order)


def edge_name(edge: Edge, *, ordered: bool = False, width: int = 20) -> str:
    """The members, after the key if there is one."""
    names = list(map(shortened(edge.members, width).__getitem__, in_order(edge)))
    if edge.within is None:
        members = (" → " if ordered else ", ").join(names)
    elif has_order(edge):
        members = some_of(_joined(edge, names), 1.4 * width, "")
    else:
        members = some_of(names, 1.4 * width)
    return members if edge.key is None else f"[{short(edge.key, width)}] {members}"


def order_name(order: int) -> str:
    """The plural, as in "pairs"."""
    return f"{order_noun(order)}s"


def census(edges: Iterable[Edge]) -> str:
    """As in "3 pairs, 1 triple"."""
    counts = Counter(edge.order for edge in edges)
    return ", ".join(counted(counts[order], order_noun(order)) for order in sorted(counts))


def order_noun(order: int) -> str:
    """What a tuple of this order is called."""
    return _ORDERS.get(order, f"{order}-tuple")
