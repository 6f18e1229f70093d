"""Pipes and growing files."""

import gzip
import io
import os
import sys
import time

import pytest

from streamhoi.core.base.errors import CheckpointError, InputError
from streamhoi.sources import Reading, ReadLimits, open_source
from tests.sources.events import S, drain, listed, read

FOLLOW = Reading(follow=True)


@pytest.fixture
def feed(monkeypatch):
    """The other end of standard input."""
    out, into = os.pipe()
    with os.fdopen(out) as stdin, os.fdopen(into, "wb", buffering=0) as writer:
        monkeypatch.setattr(sys, "stdin", stdin)
        yield writer


def next_events(batches):
    deadline = time.monotonic() + 60
    while not len(batch := next(batches)):
        assert time.monotonic() < deadline
    return listed(batch)


def append(path, text):
    with path.open("a", newline="") as file:
        file.write(text)


@pytest.mark.parametrize(
    ("header", "line"),
    [("A title\ntime;symbol\r\n", "{};a\r"), ("", '{{"time": {}, "symbol": "a"}}\n')],
)
def test_each_line_comes_at_once_in_its_own_order(feed, header, line):
    with open_source("-") as source:
        batches = source.batches()
        assert not len(next(batches))
        feed.write(header.encode())
        for second in (5, 3, 4):
            feed.write(line.format(second).encode())
            assert next_events(batches) == [(second * S, "a")]
        feed.close()
        assert not any(map(len, batches))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_pipe_with_no_header_is_read_to_its_end(feed, pack):
    feed.write(pack(b"2,a\n1,b"))
    feed.close()
    assert drain(open_source("-")) == [(2 * S, "a"), (S, "b")]


def test_a_whole_pipe_is_sorted(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"time,symbol\n2,a\n1,b\n")))
    assert read("-") == [(S, "b"), (2 * S, "a")]


def test_what_came_before_a_bad_line_is_handed_on_first(feed):
    feed.write(b"time,symbol\n1,a\nx,b\n3,c\n")
    with open_source("-") as source:
        batches = source.batches()
        assert next_events(batches) == [(S, "a")]
        with pytest.raises(InputError, match="standard input, line 3"):
            next_events(batches)


def test_an_endless_line_is_refused_before_it_ends(feed):
    feed.write(b"x" * 2000)
    reading = Reading(limits=ReadLimits(line_length=1000))
    with open_source("-", reading) as source, pytest.raises(InputError, match="--max-line-length"):
        next_events(source.batches())


def test_a_followed_file_waits_for_the_end_of_a_line(write):
    path = write("")
    with open_source(path, FOLLOW) as source:
        batches = source.batches()
        append(path, "time,symbol\n1,a\n2,b")
        assert next_events(batches) == [(S, "a")]
        assert not len(next(batches))
        append(path, "c\n")
        assert next_events(batches) == [(2 * S, "bc")]


def test_a_followed_feed_of_prices_resumes_where_it_stopped(write):
    path = write("date,ticker,price\n25/04/2024,a,100\nx,a,1\n26/04/2024,a,110\n")
    reading, bad = Reading(follow=True, change="2%"), []
    with open_source(path, reading, bad.append) as source:
        assert len(next_events(source.batches())) == 1
        position = source.position()
    append(path, "01/05/2024,a,120\n")
    with open_source(path, reading, bad.append) as source:
        source.seek(position)
        assert next_events(source.batches()) == [(1714521600 * S, "a")]
        later = source.position()
    assert len(bad) == 1

    with open_source(path, reading) as source:
        source.seek(later)
    write(path.read_text().replace("110", "111"))
    with open_source(path, reading) as source, pytest.raises(CheckpointError, match="replaced"):
        source.seek(later)


@pytest.mark.parametrize("how", ["cut", "rewritten", "rotated"])
def test_a_file_replaced_while_it_is_followed_is_refused(write, how):
    path = write("time,symbol\n1,a\n")
    with open_source(path, FOLLOW) as source:
        batches = source.batches()
        next_events(batches)
        if how == "rotated":
            path.rename(path.with_suffix(".old"))
        write("" if how == "cut" else "time,symbol\n7,b\n8,b\n")
        with pytest.raises(InputError, match="replaced"):
            next_events(batches)


def test_only_one_plain_file_can_be_followed(write):
    with pytest.raises(InputError, match="uncompressed"):
        open_source(write(gzip.compress(b"1,a\n")), FOLLOW)
    with pytest.raises(InputError, match="one source"):
        open_source([write("1,a\n"), "-"])
