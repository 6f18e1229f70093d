import csv
import io
import json
from contextlib import closing
from dataclasses import replace
from itertools import combinations

import pytest

from streamhoi import Change, Edge
from streamhoi.history.known import KnownGroups
from streamhoi.presentation.formats import csv_lines, json_lines
from streamhoi.presentation.sentences import headline, sentence
from streamhoi.presentation.standing import Standing
from streamhoi.presentation.table import Table
from streamhoi.presentation.words import edge_name, members_of
from streamhoi.sinks import FileSink
from tests.sinks.receiving import group

HOSTILE = ["\x1b]0;title\x07", "a\nb", "\x9b2J", "\u202eevil", "=1+1", "@SUM(A1)"]


def edge(*members, key=None):
    return Edge(members=members, score=0.7, observed=9, expected=0.5, p_value=1e-9, key=key)


RING = [edge(*members) for order in (2, 3) for members in combinations("abcde", order)]


def test_a_ring_of_five_is_one_row():
    _, ring, pair = Table()([*RING, edge("x", "y")], first=True).splitlines()
    assert ring.endswith("a, b, c, d, e  (group of 5: 10 pairs, 10 triples)")
    assert pair.split() == ["0.700", "9", "0.5", "1.0e-09", "x,", "y"]
    changes = [Change.of(each, "appeared", 2 * 10**9, dated=False) for each in RING]
    assert Table()(changes, first=False).split()[:2] == ["2s", "appeared"]
    assert Table()(changes, first=False).count("\n") == 1


def test_a_ring_that_forms_edge_by_edge_is_named_as_one_group():
    table = Table(standing=Standing())

    def members_column(kind, *members, key=None):
        change = Change.of(edge(*members, key=key), kind, 0, dated=False)
        return table([change], first=False).partition("1.0e-09")[2].strip()

    assert members_column("appeared", "a", "b") == "a, b"
    assert members_column("appeared", "c", "d") == "c, d"
    assert members_column("appeared", "b", "e", key="other") == "[other] b, e"
    assert members_column("appeared", "b", "c") == "b, c  in a group of 4: a, b, c, d"
    assert members_column("disappeared", "a", "b") == "a, b  in a group of 4: a, b, c, d"
    assert members_column("disappeared", "b", "c") == "b, c  in a group of 3: b, c, d"
    assert members_column("disappeared", "c", "d") == "c, d"


def test_a_large_group_lists_its_best_edges_or_all():
    chain = [edge(n, n + 1) for n in range(30)]
    assert "25 more pairs" in Table()(chain, first=False)
    assert Table(every_edge=True)(chain, first=False).count("\n") == 31


@pytest.mark.parametrize("lines", [Table(), json_lines, csv_lines])
def test_control_codes_stay_text(lines):
    text = lines([edge(symbol, "z", key=symbol) for symbol in HOSTILE], first=False)
    assert text.count("\n") == len(HOSTILE)
    assert text.replace("\n", "").isprintable()


def test_formulas_stay_text_in_csv_and_members_read_back():
    edges = [edge(symbol, 'é,"', key=symbol) for symbol in HOSTILE]
    rows = list(csv.DictReader(io.StringIO(csv_lines(edges, first=True))))
    assert [tuple(json.loads(row["members"])) for row in rows] == [each.members for each in edges]
    assert not any(cell.startswith(("=", "+", "-", "@")) for row in rows for cell in row.values())


@pytest.mark.parametrize("sign", "\uff1d\uff0b\uff0d\uff20\ufe66")
def test_so_do_those_that_begin_with_a_wide_or_a_small_sign(sign):
    edges = [edge("a", "b", key=f"{space}{sign}A1") for space in ("", " ")]
    rows = csv.DictReader(io.StringIO(csv_lines(edges, first=True)))
    assert [row["key"] for row in rows] == [f"'{each.key}" for each in edges]


def test_a_ring_of_200_is_one_row_under_its_id():
    ring = group([f"account{number}" for number in range(200)], together=160, within=60)
    header, row = Table()([ring], first=True).splitlines()
    assert row.index("9f2c41d0") == header.index("group")
    assert row[header.index("members") :] == (
        "account0, account1, account2, account3, account4, account5 and 194 more  "
        "(group of 200, 160 at a time, within 1min)"
    )
    assert "account199" in Table(every_edge=True)([ring], first=False)


def test_groups_that_overlap_are_not_joined_and_a_change_says_who_came_and_went():
    changes = [
        group("abc", name="one"),
        group("cde", name="two", notes=("c may be counted twice.",), contexts=("x", "y", "z")),
        group("abxy", "changed", 2, "one", joined="xy", left="c"),
    ]
    rows = Table(standing=Standing())(changes, first=False).splitlines()
    assert [row.split("1.0e-09")[-1].strip() for row in rows] == [
        "a, b, c  (group of 3, within 5ms)",
        "c, d, e  (group of 3, within 5ms)",
        "shared: “x”, “y”, …",
        "note: c may be counted twice.",
        "x, y joined; c left  (now 4: a, b, x, y)",
    ]


@pytest.mark.parametrize(
    ("lags", "shown"),
    [((0, 0.02, 0.0405), "c → a +20ms → b +40.5ms  (sequence of 3"), ((0, 0, 0.001), "a, b, c  (")],
)
def test_a_sequence_is_shown_in_order_with_its_lags(lags, shown):
    assert shown in Table()([group("cab", lags=lags)], first=False)


@pytest.mark.parametrize(
    ("lags", "members", "name"),
    [
        ((0, 0, 0, 0.004), "a, b, c → d +4ms", "a, b, c → d"),
        ((0, 0.004, 0.004, 0.009), "a → b, c +4ms → d +9ms", "a → b, c → d"),
        ((0, 0, 0.004, 0.004), "a, b → c, d +4ms", "a, b → c, d"),
    ],
)
def test_no_arrow_comes_between_members_that_are_tied(lags, members, name):
    tied = group("abcd", lags=lags)
    assert (members_of(tied, str, 60), edge_name(tied)) == (members, name)


@pytest.mark.parametrize("within", [0.002, 0.005])
def test_an_order_that_is_known_is_shown_at_any_scale(within):
    pair = group("ba", within=within, lags=(0, 0.002), lag_errors=(0, 1e-4))
    assert members_of(pair, str, 60) == "b → a +2ms"


def test_members_that_are_left_out_of_a_long_sequence_are_counted():
    long = group("abcdefgh", lags=(0, 0, *[0.01] * 6))
    assert members_of(long, str, 6) == "a, b → c, d and 4 more"


def test_leaders_and_higher_order_are_told():
    led = group("abc", leaders=("@all",), higher_order=True)
    row, detail = Table()([led], first=False).splitlines()
    assert row.endswith("(group of 3, within 5ms, higher order)")
    assert detail.strip() == "led by @all, which mostly acts without the others"
    assert sentence(led).endswith(
        "They act at once more often than their pairs explain. [@]all may be innocent: the others "
        "follow it, and it mostly acts without them."
    )
    joined = group("abc", "changed", joined="a", leaders=("a", "b"))
    assert "a, b may be innocent: the others follow each," in sentence(joined)
    plain = group("abc", leaders=(), higher_order=False)
    for tell in (sentence, lambda change: Table()([change], first=False)):
        assert tell(plain) == tell(group("abc"))


@pytest.mark.parametrize(
    ("lags", "row", "summary", "news"),
    [
        (
            lags,
            "a, b  (they avoid each other, within 5ms)",
            "a, b avoid each other",
            "2 sources began to avoid each other: a, b. They coincide within 5ms at only 0.1 times",
        )
        for lags in (None, (0, 0))
    ]
    + [
        (
            (0, lag / 1000),
            f"b ⊣ a +{lag}ms  (the first suppresses the second, within 5ms)",
            "b suppresses a",
            f"one source began to suppress another: b ⊣ a +{lag}ms. At that delay",
        )
        for lag in (1, 20)
    ],
)
def test_a_pair_that_is_too_rare_is_never_said_to_act_together(lags, row, summary, news):
    members = "ba" if lags and any(lags) else "ab"
    fields = {"sign": -1, "observed": 4, "expected": 40.0, "together": 1, "lags": lags}
    pair, gone = (group(members, kind, **fields) for kind in ("appeared", "disappeared"))
    assert Table()([pair], first=False).endswith(row + "\n")
    assert (headline(pair), edge_name(pair)) == (summary, row[:5].strip())
    assert news in sentence(pair)
    gone = replace(gone, began=0.0, ended=0.5)
    assert " act" not in sentence(gone) + Table()([gone], first=False)


def test_a_resumed_csv_file_keeps_the_columns_that_it_began_with(tmp_path):
    def earlier_release(changes, *, first):
        return "".join(
            ",".join(row[:-5]) + "\n"
            for row in csv.reader(csv_lines(changes, first=first).splitlines())
        ).replace('["a", "b"]', "[]")

    path, position = tmp_path / "changes.csv", None
    for lines, name in ((earlier_release, "old"), (csv_lines, "new")):
        with closing(FileSink(path, lines)) as sink:
            sink.open(position)
            sink.write([group("ab", name=name, log10_p=-9.0)])
            position = sink.position()
    header, old, new = csv.reader(path.read_text().splitlines())
    assert len(header) == len(old) == len(new)
    assert (header[-1], new[header.index("group")]) == ("previous", "new")


def test_every_change_of_a_group_has_the_same_columns_and_its_contexts_stay_text():
    changes = KnownGroups([("a", "b")]).mark(
        [
            group("ab", contexts=tuple(HOSTILE), notes=tuple(HOSTILE)),
            group("abc", "changed", joined="c", contexts=tuple(HOSTILE), first_seen=1.0),
            group("abc", "disappeared"),
        ]
    )
    text = "".join(csv_lines([each], first=each is changes[0]) for each in changes)
    first, second, third = csv.DictReader(io.StringIO(text), strict=True, restval="?")
    assert {first["group"], second["group"], third["group"]} == {"9f2c41d0"}
    assert (second["joined"], second["first_seen"], third["contexts"]) == ('["c"]', "1.0", "")
    assert json.loads(first["contexts"]) == HOSTILE
    assert (text + Table(every_edge=True)(changes, first=True)).replace("\n", "").isprintable()


def test_a_group_inside_another_names_it():
    pair = replace(edge("a", "b"), within=0.005, group="small", inside="large")
    assert Table()([pair], first=False).endswith("(group of 2, within 5ms, inside large)\n")
    assert "inside the larger group large." in sentence(Change.of(pair, "appeared", 0, dated=False))


def test_the_table_says_when_a_group_began_and_ended_and_why():
    changes = [
        group("ab", time=9, began=1.5, previous="old"),
        group("abc", "changed", 10, joined="c", began=1.5),
        group("abc", "disappeared", 20, began=1.5, ended=18.0, reason="merged", into="big"),
        group("xy", "disappeared", 3600, began=60.0, ended=90.0, reason="faded", dated=True),
    ]
    rows = Table()(changes, first=False).splitlines()
    assert [row.strip() for row in rows if "9f2c41d0" not in row] == [
        "began at 1.5s; was the group old before",
        "merged into the group big; acted from 1.5s until 18s",
        "faded; acted from 1970-01-01 00:01:00 UTC until 1970-01-01 00:01:30 UTC",
    ]


def test_the_times_of_a_life_keep_their_columns_and_a_recording_has_none():
    gone = group("ab", "disappeared", began=0.5, ended=0.75, reason="merged", into="big")
    header, row = csv.reader(csv_lines([gone], first=True).splitlines())
    assert ",".join(header[:-5]).endswith(",joined,left,inside,began,ended,reason,into,previous")
    assert row[-10:-5] == ["0.5", "0.75", "merged", "big", ""]
    recorded = replace(edge("a", "b"), within=0.005, group="id")
    assert ",notes,group,inside,higher_order," in csv_lines([recorded], first=True)
