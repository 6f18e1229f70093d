"""`--text` and `--also-context`: a post's links, hashtags and wording, and several kinds pooled."""
# ruff: noqa: RUF001

import csv
import json
import os
import random
import re
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from streamhoi import CheckpointError, InputError, Settings, StreamhoiWarning, analyze, watch
from streamhoi.core.base.coded import Coded
from streamhoi.sources import (
    Batch,
    Held,
    Reading,
    from_frame,
    from_messages,
    open_source,
    read_events,
    transformed,
)
from streamhoi.sources.texts import wordings

TEXT, MINUTE = Reading(text="text"), Settings.of(None, "60s", within="1s")


def write(path, rows, header=("time", "account", "text")):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def contexts_of(*texts, reading=TEXT):
    """Those of each text, posted a second apart."""
    messages = [{"time": n, "symbol": n, "text": text} for n, text in enumerate(texts)]
    found = [[] for _ in texts]
    for _, symbol, context in from_messages(messages, reading):
        found[symbol].append(context)
    return found


@pytest.mark.parametrize(
    ("text", "traces"),
    [
        ("see https://a.example/x. And #Vote, #vote!", ["https://a.example/x", "#vote"]),
        ("see (HTTP://WWW.A.example/X/?utm_source=t&b=2&a=1#top)", ["https://a.example/X?a=1&b=2"]),
        ("see https://a.example/x_(y)?fbclid=1", ["https://a.example/x_(y)"]),
        ("see https://youtube.com/watch?v=1&amp;si=2", ["https://youtube.com/watch?v=1"]),
        ("see www.a.example https://t.co/Ab… https://t.co/A...", ["https://a.example"]),
        (
            "请看https://a.example/新闻。#今日话题#好",
            ["https://a.example/新闻", "#今日话题", "#好"],
        ),
        ("请看https://a.example/x很好", ["https://a.example/x"]),
        ("we are #1, it&#x27;s so @them ＃Élection", ["#election"]),
    ],
)
def test_links_and_hashtags_have_one_spelling(text, traces):
    assert contexts_of(text) == [[*traces, text]]


@pytest.mark.parametrize(
    ("first", "copy", "other"),
    [
        (
            "the vote was rigged by them all",
            "THE vote was stolen by them all 🔥 #x @y",
            "the cat sat",
        ),
        ("café open all day", "𝐂𝐀𝐅𝐄\u0301 ｏｐｅｎ a\u200bll day!", "shop shut all night"),
        ("выборы были украдены у нас всех", "Выборы были отняты у нас всех", "кот сидит у окна"),
        ("चुनाव में बड़ी धांधली हुई है", "चुनाव में भारी धांधली हुई है", "आज मौसम बहुत अच्छा है"),
        (
            "这次选举被他们偷走了大家要转发",
            "这次选举被他们抢走了大家快转发",
            "今天天气很好我们去公园",
        ),
        (
            "このせんきょはぬすまれましたよね",
            "このせんきょはぬすまれました",
            "きょうはいいてんきですね",
        ),
        ("การเลือกตั้งครั้งนี้ถูกโกงแน่นอน", "การเลือกตั้งครั้งนี้ถูกปล้นแน่นอน", "วันนี้อากาศดีมากเลยครับ"),
    ],
)
def test_near_duplicates_go_by_the_first_in_any_script(first, copy, other):
    assert [each[-1] for each in contexts_of(first, copy, other)] == [first, first, other]


def random_posts(seed, count=1500):
    rng = random.Random(seed)
    vocabulary = [f"w{n}" for n in range(3000)]
    messages = [rng.sample(vocabulary, rng.randint(8, 30)) for _ in range(200)]
    return [
        " ".join(rng.choice(vocabulary) if rng.random() < 0.05 else word for word in message)
        + f" #t{rng.randrange(9)}" * rng.randrange(2)
        for message in rng.choices(messages, k=count)
    ]


def test_wordings_are_those_that_comparing_with_every_earlier_one_gives():
    texts, firsts, agreed = random_posts(0), {}, 0
    for text, found in zip(texts, contexts_of(*texts), strict=True):
        words = set(re.findall(r"(?<!#)\bw\d+", text))
        alike = {first: len(words & own) / len(words | own) for first, own in firsts.items()}
        best = max(alike.values(), default=0)
        assert found[-1] == text or alike[found[-1]] >= 0.5
        agreed += alike.get(found[-1], 0) == best if best >= 0.5 else found[-1] == text
        firsts.setdefault(found[-1], words)
    assert agreed >= 0.995 * len(texts)


class InPieces(Held):
    def __init__(self, events, size):
        super().__init__(events)
        self.size = size

    def batches(self):
        while self._row < len(self._events):
            rows, self._row = slice(self._row, self._row + self.size), self._row + self.size
            yield Batch(*(getattr(self._events, n)[rows] for n in ("times", "symbols", "contexts")))


def raw(texts, seconds):
    codes = np.arange(len(texts))
    return Batch((np.asarray(seconds) * 10**9).astype("m8[ns]"), codes, Coded(codes, texts))


def events_of(source):
    return [event for batch in source.batches() for event in batch]


@pytest.mark.parametrize("most", [wordings.MOST_WORDINGS, 40])
@pytest.mark.filterwarnings("ignore:There are over")
def test_the_events_depend_on_neither_batches_nor_restarts_nor_what_follows(most, monkeypatch):
    monkeypatch.setattr(wordings, "MOST_WORDINGS", most)
    texts = random_posts(1, 600)
    posts = raw(texts, range(600))
    whole = events_of(transformed(InPieces(posts, 600), TEXT, settings=MINUTE))
    pieces, position = [], None
    for _ in range(0, 600, 37):
        source = transformed(InPieces(posts, 37), TEXT, settings=MINUTE)
        if position:
            source.seek(position)
        pieces += next(source.batches())
        position = source.position()
    assert pieces == whole
    short = events_of(
        transformed(InPieces(raw(texts[:250], range(250)), 99), TEXT, settings=MINUTE)
    )
    assert short == whole[: len(short)]


def test_a_wording_is_kept_while_it_is_used_and_then_forgotten():
    texts = [f"one two three four five {n}" for n in range(6)]
    source = transformed(Held(raw(texts, [0, 50, 100, 150, 200, 400])), TEXT, settings=MINUTE)
    assert [context for *_, context in events_of(source)] == [texts[0]] * 5 + [texts[5]]
    assert sum(len(each["texts"]) for each in source.position()["source"]["wordings"]["kept"]) == 1


def test_every_process_gives_the_same(tmp_path):
    path = write(tmp_path / "posts.csv", [(n, "a", t) for n, t in enumerate(random_posts(2, 300))])
    code = "import sys; from streamhoi.sources import *; "
    code += "print(read_events(sys.argv[1], Reading(text='text')).contexts.tolist())"
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    printed = subprocess.check_output(
        [sys.executable, "-c", code, path], env=environment, text=True
    )
    assert printed.strip() == str(read_events(path, TEXT).contexts.tolist())


def test_texts_past_a_limit_or_with_nothing_in_them_are_counted(tmp_path):
    texts = [
        "",
        "🔥 @you",
        "long " * 100_000,
        " ".join(f"#t{n}" for n in range(1000)),
        "\0a b",
        "7",
    ]
    source = open_source(write(tmp_path / "p.csv", [(n, n, t) for n, t in enumerate(texts)]), TEXT)
    events = events_of(source)
    assert [sum(symbol == str(n) for _, symbol, _ in events) for n in range(6)] == [
        0,
        0,
        1,
        32,
        1,
        1,
    ]
    assert len(events[0][2]) == 4096
    said = " ".join(source.assumptions())
    for words in ("1 row with no context", "1 text with no word", "after 4,096", "first 32 links"):
        assert words in said


def test_a_column_that_holds_no_words_is_a_warning_and_one_of_objects_an_error():
    with pytest.warns(StreamhoiWarning, match="Check the column that --text names"):
        contexts_of("...", "!!!")
    with pytest.raises(InputError, match="--text"):
        contexts_of({"body": "a b"})
    with pytest.raises(InputError, match=r"no column 'body'.*--text"):
        contexts_of("a b", reading=Reading(text="body"))


POOLED = Reading(context="urls.url", also_context=["tags", "image"], text="text")
POSTS = [
    {
        "time": 1,
        "symbol": "a",
        "urls": [{"url": "u"}, {"url": "v"}],
        "tags": ["x", "y"],
        "image": 7,
        "text": "hi all",
    },
    {"time": 2, "symbol": "b", "urls": [], "tags": ["7"], "image": None, "text": None},
    {"time": 3, "symbol": "c", "urls": [], "tags": [], "image": None, "text": ""},
]


@pytest.mark.parametrize("form", ["messages", "arrow", "csv"])
def test_kinds_are_pooled_and_each_says_which_it_is(form, tmp_path):
    rows = [[json.dumps(v) if isinstance(v, list) else v for v in p.values()] for p in POSTS]
    events = {
        "messages": lambda: from_messages(POSTS, POOLED),
        "arrow": lambda: from_frame(pa.Table.from_pylist(POSTS), POOLED),
        "csv": lambda: read_events(write(tmp_path / "p.csv", rows, POSTS[0]), POOLED),
    }[form]()
    first = ["urls.url: u", "urls.url: v", "tags: x", "tags: y", "image: 7", "hi all"]
    assert [each[1:] for each in events] == [*(("a", each) for each in first), ("b", "tags: 7")]


def shares(messages):
    """A crowd, and three accounts that post each of some messages with its link and three tags."""
    rng = random.Random(0)
    rows = [(rng.uniform(0, 6e5), f"u{n % 400}", f"a{n} b{n} #t{n % 300}") for n in range(3000)]
    for message in range(messages):
        text = (
            f"m{message} n{message} https://a.example/{message} #p{message} #q{message} #r{message}"
        )
        start = rng.uniform(0, 6e5)
        rows += [(start + rng.uniform(0, 30), name, text) for name in "xyz"]
    return rows


@pytest.mark.parametrize(("messages", "observed"), [(1, []), (10, [20])])
def test_one_post_counts_once(messages, observed, tmp_path):
    events = read_events(write(tmp_path / "p.csv", shares(messages)), TEXT)
    graph = analyze(events.times, events.symbols, contexts=events.contexts, within="60s")
    assert [edge.observed for edge in graph] == observed


def test_a_run_goes_on_from_its_checkpoint_but_not_with_other_columns(tmp_path):
    path, options = write(tmp_path / "p.csv", sorted(shares(10))), {"within": "60s", "window": "7d"}
    whole = list(watch(path, text="text", **options))
    assert [change.members for change in whole] == [("x", "y", "z")]
    assert list(watch(path, text="text", checkpoint=tmp_path / "saved", **options)) == whole
    assert not list(watch(path, text="text", checkpoint=tmp_path / "saved", **options))
    with pytest.raises(CheckpointError, match="--text"):
        list(watch(path, context="text", checkpoint=tmp_path / "saved", **options))
