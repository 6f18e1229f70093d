"""Pipes and growing files."""

import gzip
import io
import os
import shutil
import sys
import time
import zlib
from contextlib import ExitStack

import pytest

from streamhoi.core.base.errors import CheckpointError, InputError
from streamhoi.core.base.state import decode, encode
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


def rotate(path, how):
    """As logrotate does it, in each of its ways."""
    for number in (2, 1):
        for older in path.parent.glob(f"{path.name}.{number}*"):
            older.rename(str(older).replace(f".csv.{number}", f".csv.{number + 1}"))
    aside = path.with_name(f"{path.name}.1")
    if how == "copied":
        shutil.copy(path, aside)
        os.truncate(path, 0)
        return
    if how == "dated":
        day = len(list(path.parent.iterdir()))
        aside = path.with_name(f"{path.stem}-2024030{day}{path.suffix}")
    path.rename(aside)
    if how == "packed":
        aside.with_name(f"{aside.name}.gz").write_bytes(gzip.compress(aside.read_bytes()))
        aside.unlink()
    path.touch()


def next_symbols(batches, count):
    symbols = []
    while len(symbols) < count:
        symbols += [symbol for _, symbol in next_events(batches)]
    return "".join(symbols)


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("header", ["who,at\n", ""])
@pytest.mark.parametrize("how", ["renamed", "copied", "packed", "dated"])
def test_a_log_is_followed_through_two_rotations(tmp_path, caplog, how, header, restart):
    path, reading = tmp_path / "log.csv", Reading(follow=True, time="at", symbol="who")
    path.write_text("who,at\na,1\n")
    with ExitStack() as sources:
        source = sources.enter_context(open_source(path, reading))
        batches = source.batches()
        assert next_symbols(batches, 1) == "a"
        for lines in ("b,2\nc,3\n", f"{header}d,4\n"):
            append(path, lines)
            time.sleep(0.02)
            rotate(path, how)
            time.sleep(0.02)
        append(path, f"{header}e,5\n")
        read = ""
        while len(read) < 4:
            if restart:
                position = decode(encode(source.position()), "position")
                source = sources.enter_context(open_source(path, reading))
                source.seek(position)
                batches = source.batches()
            read += next_symbols(batches, 1)
        append(path, "f,6\n")
        assert read + next_symbols(batches, 1) == "bcdef"
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_a_log_that_had_no_rows_at_the_checkpoint_loses_none(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("time,symbol\n1,x\n")
    rotate(path, "renamed")
    append(path, "time,symbol\n")
    with open_source(path, FOLLOW) as source:
        next(source.batches())
        position = source.position()
    time.sleep(0.02)
    append(path, "2,a\n")
    rotate(path, "renamed")
    append(path, "time,symbol\n3,b\n")
    with open_source(path, FOLLOW) as source:
        source.seek(position)
        assert next_symbols(source.batches(), 2) == "ab"


def test_a_moved_file_is_read_until_its_writer_begins_the_next(write):
    path = write('{"time": 1, "symbol": "a"}\n')
    with open_source(path, FOLLOW) as source:
        batches = source.batches()
        assert next_symbols(batches, 1) == "a"
        moved = path.rename(path.with_name("elsewhere"))
        assert not len(next(batches))
        path.touch()
        assert not len(next(batches))
        append(moved, '{"time": 2, "symbol": "b"}')
        append(path, '{"time": 3, "symbol": "c"}\n')
        assert next_symbols(batches, 2) == "bc"


@pytest.mark.parametrize("hole", ["", "\0" * 16])
def test_a_file_written_anew_with_no_copy_is_followed_with_a_warning(write, caplog, hole):
    path = write("time,symbol\n1,a\n2,torn")
    with open_source(path, FOLLOW) as source:
        batches = source.batches()
        next_events(batches)
        write(f"{hole}time,symbol\n7,b\n8,b\n9,b\n")
        assert next_symbols(batches, 3) == "bbb"
    assert "lines after line 2" in caplog.text


@pytest.mark.parametrize("kept", [True, False])
def test_a_position_of_format_1_is_found_after_a_rotation(write, caplog, kept):
    path = write("time,symbol\n1,a\n2,b\n")
    position = {"line": 2, "checksum": zlib.crc32(b"time,symbol\n1,a\n")}
    path.rename(path.with_name(f"{path.name}.1" if kept else "gone"))
    write("time,symbol\n3,c\n")
    with open_source(path, FOLLOW) as source:
        source.seek(source.position() | {"source": position})
        assert next_symbols(source.batches(), 1 + kept) == ("bc" if kept else "c")
    assert ("are lost" in caplog.text) is not kept


def test_another_log_beside_it_is_neither_read_nor_resumed(tmp_path):
    path, other = tmp_path / "probe.csv", tmp_path / "probe-2.csv"
    path.write_text("time,symbol\n1,a\n")
    with open_source(path, FOLLOW) as source:
        batches = source.batches()
        next_events(batches)
        position = source.position()
        rotate(path, "renamed")
        other.write_text("time,symbol\n2,x\n")
        append(path, "3,b\n")
        assert next_symbols(batches, 1) == "b"
    with open_source(other, FOLLOW) as source, pytest.raises(CheckpointError, match="replaced"):
        source.seek(position)


def test_only_one_plain_file_can_be_followed(write):
    with pytest.raises(InputError, match="uncompressed"):
        open_source(write(gzip.compress(b"1,a\n")), FOLLOW)
    with pytest.raises(InputError, match="one source"):
        open_source([write("1,a\n"), "-"])
