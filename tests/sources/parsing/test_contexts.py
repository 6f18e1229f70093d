"""Lists of contexts, in the spellings that programs give them."""

import csv
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamhoi.core.base.errors import InputError
from streamhoi.sources import Reading, from_frame, open_source
from tests.sources.events import S, as_lines, assumed, drain, listed, read, warned

pytestmark = pytest.mark.filterwarnings("ignore:Nearly all")

LINK = st.text("ab/?=,;%'é", max_size=4).map("https://x.example/{}z".format)
POSTS = st.lists(st.lists(LINK, max_size=3), min_size=1, max_size=5)


def in_quotes(links):
    return [f'"{link}"' for link in links]


SPELLINGS = {
    "JSON": (json.dumps, None),
    "Python's list": (repr, None),
    "Python's tuple": (lambda links: repr(tuple(links)), None),
    "Python's set": (lambda links: "{" + repr(links)[1:-1] + "}" if links else "set()", None),
    "numpy": (lambda links: str(np.array(links)), None),
    "bare": (lambda links: f"[{', '.join(links)}]", None),
    "R": (lambda links: f"c({', '.join(in_quotes(links))})" if links else "character(0)", None),
    "SQL": (lambda links: "{" + ",".join(in_quotes(links)) + "}" if links else "NULL", None),
    "spaces": (" ".join, None),
    "commas": (lambda links: ",".join(links) or "NA", None),
    "bars": ("|".join, "|"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@settings(max_examples=8)
@given(posts=POSTS)
def test_a_list_in_a_cell_gives_an_event_for_each_item(tmp_path_factory, spelling, posts):
    spell, split = SPELLINGS[spelling]
    path = tmp_path_factory.getbasetemp() / "posts.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = [(i, "a", spell(links)) for i, links in enumerate(posts)]
        csv.writer(file).writerows([("time", "user", "urls"), *rows])
    source = open_source(path, Reading(context="urls", split=split))
    assert drain(source) == [(i * S, "a", link) for i, links in enumerate(posts) for link in links]
    counts = [int(note.split()[0]) for note in source.assumptions() if "with no context" in note]
    assert sum(counts) == posts.count([])


@settings(max_examples=5)
@given(posts=POSTS.filter(any))
def test_real_lists_do_too(tmp_path_factory, posts):
    expected = [(i * S, "a", link) for i, links in enumerate(posts) for link in links]
    frame = pd.DataFrame({"time": range(len(posts)), "user": "a", "urls": posts})
    frame["cards"] = [[{"to": None}, *({"to": link} for link in links)] for links in posts]
    folder = tmp_path_factory.getbasetemp()
    frame.to_parquet(folder / "posts.parquet")
    (folder / "posts.jsonl").write_text(as_lines(frame.to_dict("records")))
    for context in ("urls", "cards.to"):
        assert listed(from_frame(frame, Reading(context=context))) == expected
        for path in (folder / "posts.parquet", folder / "posts.jsonl"):
            assert read(path, context=context) == expected
            assert (f"{posts.count([])} row" in assumed(path, context=context)) == ([] in posts)


@pytest.mark.parametrize(
    "text",
    [
        "[Video] a talk [2024]",
        "so it goes (again)",
        "(laughs)",
        "{3F2504E0-4F89-11D3-9A0C-0305E82C3301}",
        "https://web.example/2020/https://x.example/a,b",
        "read https://a.example and https://b.example",
    ],
)
def test_text_that_is_no_list_stays_whole(write, text):
    assert read(write(f"time\tuser\ttext\n1\ta\t{text}\n"), context="text") == [(S, "a", text)]


def test_plain_words_are_split_on_request_and_the_request_is_suggested(write):
    path = write("time,user,hashtags\n1,a,#x #y\n2,b,[z]\n")
    assert "--split space" in warned(path, context="hashtags")
    assert [e[2] for e in read(path, context="hashtags", split="space")] == ["#x", "#y", "z"]
    assert [e[2] for e in read(path, context="hashtags", split="none")] == ["#x #y", "[z]"]


def test_objects_are_no_contexts_and_their_fields_are_suggested(write):
    path = write(as_lines([{"time": 1, "user": "a", "urls": [{"to": "x", "at": [0, 9]}]}]))
    with pytest.raises(InputError, match=r"'to'.*dot"):
        read(path, context="urls")


@pytest.mark.parametrize("spell", [json.dumps, repr])
def test_a_path_leads_into_the_text_of_objects(write, spell):
    urls = [spell(each) for each in ([{"to": "x", "at": None}, {"to": "y"}], [])]
    path = write(pd.DataFrame({"time": [1, 2], "user": "a", "urls": urls}).to_csv(index=False))
    with pytest.raises(InputError, match=r"'to'.*dot"):
        read(path, context="urls")
    assert read(path, context="urls.to") == [(S, "a", "x"), (S, "a", "y")]


def test_a_context_of_two_columns(write):
    path = write("time,unit,block,trial\n1,a,1,2\n2,a,,2\n3,a,2,1\n")
    assert read(path, context="block,trial") == [(S, "a", "1/2"), (3 * S, "a", "2/1")]


def test_a_run_in_which_nearly_no_post_has_a_context_says_so(write):
    path = write("time,user,url\n" + "1,a,\n" * 19 + "2,b,x\n")
    assert "19 rows with no context, and only 1 kept" in warned(path, context="url")
    assert not warned(write("time,user,url\n1,a,\n2,b,x\n"), context="url")
