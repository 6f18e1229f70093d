import random
import re

import pytest

from streamhoi import Occurrence
from streamhoi.core.results.hypergraph import Hypergraph
from streamhoi.history.lives import lives_of
from streamhoi.pipeline.destinations import line_format
from streamhoi.presentation.lives import life_lines
from streamhoi.presentation.occurrences import FORMATS
from streamhoi.presentation.sentences import sentence
from streamhoi.presentation.table import Table
from streamhoi.presentation.words import edge_name, short, shortened
from tests.sinks.receiving import change, group

PAGES = ["cats", "dogs", "owls", "bees"]
LINKS = [f"https://example.org/{'x' * 60}/{page}/{'y' * 60}" for page in PAGES]


def test_names_that_differ_are_written_differently():
    dice = random.Random(0)
    for _ in range(300):
        width, stem = dice.randrange(4, 50), dice.choices("ab", k=dice.randrange(1, 120))
        names = set()
        for _ in range(dice.randrange(2, 12)):
            name, place = stem.copy(), dice.randrange(len(stem))
            name[place : place + dice.randrange(3)] = dice.choices("abc…\n", k=dice.randrange(3))
            names |= {"".join(name), short("".join(stem), width)}
        texts = shortened(names, width)
        assert len(set(texts.values())) == len(names)
        for name, text in texts.items():
            pattern = ".+".join(map(re.escape, text.split("…")))
            assert re.fullmatch(pattern, name.replace("\n", "\\n"))


def test_a_thousand_links_fit_their_width_and_other_names_are_cut_as_ever():
    links = [f"https://example.org/{'x' * 60}/{page}/{'y' * 60}" for page in range(1000)]
    texts = shortened([*links, "z" * 99, 7], 40)
    assert max(map(len, texts.values())) == 40
    assert all(f"/{page}/" in texts[link] for page, link in enumerate(links))
    assert (texts["z" * 99], texts[7]) == (short("z" * 99, 40), "7")


def whole_table(changes):
    return Table()(changes, first=True)


@pytest.mark.parametrize("write", [whole_table, lambda changes: sentence(*changes)])
@pytest.mark.parametrize(
    "news",
    [
        group(LINKS[:2]),
        change(LINKS[:2]),
        group("ab", contexts=tuple(LINKS[:2])),
        group(["a", LINKS[0]], "changed", left=[LINKS[1]]),
    ],
)
def test_a_change_tells_its_links_apart(news, write):
    text = write([news])
    assert ("/cats/" in text, "/dogs/" in text, "x" * 60 in text) == (True, True, False)


def test_a_table_tells_apart_the_links_of_all_its_rows():
    edges = [group("ab", name=page, key=link) for page, link in zip("1234", LINKS, strict=True)]
    assert all(page in whole_table(Hypergraph(edges).edges) for page in PAGES)
    assert "dog" in edge_name(group(LINKS[:2]))


def test_the_terminal_tells_a_link_from_those_above_it():
    table = line_format("-", "table")
    rows = [table([group("ab", contexts=(link,))], first=False) for link in LINKS]
    assert len(set(rows)) == len(LINKS)


def test_so_do_a_hypergraph_the_lives_of_a_history_and_occurrences():
    changes = [group(["a", link], name=page[:1]) for page, link in zip(PAGES, LINKS, strict=True)]
    acts = [Occurrence(time=0, members=("a",), times=(0,), context=c, strength=1) for c in LINKS]
    tables = str(Hypergraph(changes)), life_lines(lives_of(changes), "table")
    for table in (*tables, FORMATS["table"](acts, first=True)):
        assert all(f"/{page}/" in table for page in PAGES)
        assert "y" * 60 not in table


def test_a_table_of_occurrences_is_the_same_however_it_is_cut():
    links = [*LINKS, *(f"https://example.org/{'x' * 60}{n}{'x' * 60}" for n in range(2))]
    acts = [Occurrence(time=0, members=("a",), times=(0,), context=c, strength=1) for c in links]
    rows = [FORMATS["table"]([act], first=False) for act in acts]
    assert "".join(rows) == FORMATS["table"](acts, first=False)
    assert len(set(rows)) == len(links)
