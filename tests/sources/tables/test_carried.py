"""--carry: each event keeps the very text of its own row, and nothing else changes."""

import json
import random
from dataclasses import replace
from decimal import Decimal

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from pyarrow import feather, parquet

from streamhoi import CheckpointError, InputError, StreamhoiWarning
from streamhoi.core.base.settings import Settings
from streamhoi.core.base.state import decode, encode
from streamhoi.runtime.iterables import Iterated
from streamhoi.runtime.pacing import Paced
from streamhoi.sources import (
    Reading,
    Threshold,
    from_frame,
    from_messages,
    open_source,
    read_events,
)
from streamhoi.sources.base.batches import concatenate, from_state, to_state
from streamhoi.sources.base.origin import stop_at
from streamhoi.sources.messages import MessageReader
from tests.sources.events import S, as_lines, assumed, listed

IDS = ["007", "1e5", "1234567890123456789", "1" * 30, "=cmd", "", "NA", " é ", "1.50"]
ROWS = [{"time": 9 - n, "symbol": "ab"[n % 2], "ref": ref} for n, ref in enumerate(IDS)]


def carried(path, name="ref", **options):
    """The carried column, once it is shown that carrying changes no event and no guess."""
    events = read_events(path, Reading(carry=name, **options))
    assert listed(events) == listed(read_events(path, Reading(**options)))
    assert assumed(path, carry=name, **options) == assumed(path, **options)
    return events.carried[name].tolist()


def save(rows, path):
    lines = [list(rows[0]), *(row.values() for row in rows)]
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for line in lines:
            book.active.append(list(line))
        for cell in book.active["C"]:
            cell.data_type = "s"
        book.save(path)
    elif write := {".parquet": parquet.write_table, ".arrow": feather.write_feather}.get(
        path.suffix
    ):
        write(pa.Table.from_pylist(rows), path)
    else:
        table = "".join(",".join(map(str, line)) + "\n" for line in lines)
        texts = {".csv": table, ".jsonl": as_lines(rows), ".json": json.dumps(rows)}
        path.write_text(texts[path.suffix], encoding="utf-8")
    return path


@pytest.mark.parametrize("ending", ["csv", "jsonl", "json", "parquet", "arrow", "xlsx"])
def test_every_table_keeps_the_very_text_and_refuses_an_absent_column(tmp_path, ending):
    path = save(ROWS, tmp_path / f"rows.{ending}")
    assert carried(path) == carried(path, "REF") == carried(path, "3") == IDS[::-1]
    assert carried(path, "time") == list("123456789")
    assert carried(path, "symbol", where="symbol=b") == ["b"] * 4
    with pytest.raises(
        InputError, match=r"no column 'id'; there are 'time', 'symbol', 'ref'.*carry"
    ):
        read_events(path, Reading(carry=["ref", "id"]))


def test_frames_messages_and_mappings_carry():
    reading = Reading(carry="ref")
    assert from_frame(pa.Table.from_pylist(ROWS), reading).carried["ref"].tolist() == IDS[::-1]
    assert from_messages(ROWS, reading).carried["ref"].tolist() == IDS[::-1]

    def iterated(events):
        source = Iterated(iter(events), Settings.of("1s", "1min"), reading, lambda bad: None)
        return concatenate(list(source.batches())).carried["ref"].tolist()

    assert iterated([*ROWS, {"ref": "bad"}, {"time": 1, "symbol": "a"}]) == [*IDS, ""]
    with pytest.raises(InputError, match=r"no 'ref'; its fields are \['time', 'symbol'\]"):
        iterated([{"time": 1, "symbol": "a"}])
    with pytest.raises(InputError, match="as a mapping"):
        iterated([(1, "a")])


@pytest.mark.parametrize("times", [1, 1000])
@pytest.mark.parametrize("cells", [["1.50", "1e5"], ["1" * 30, "7"], ["9" * 18], ["true", "3"]])
def test_json_numbers_are_spelled_as_written_in_short_and_long_files(write, cells, times):
    cells = cells * times
    lines = (f'{{"time": {n}.50, "symbol": "a", "ref": {cell}}}\n' for n, cell in enumerate(cells))
    path = write("".join(lines), "events.jsonl")
    assert carried(path) == cells
    assert carried(path, "time") == [f"{n}.50" for n in range(len(cells))]


@pytest.mark.parametrize(
    ("column", "texts"),
    [
        (pa.array([2**63 - 1, None]), [str(2**63 - 1), ""]),
        (pa.array([2**64 - 1, 0], pa.uint64()), [str(2**64 - 1), "0"]),
        (pa.array([Decimal("1" * 30), None]), ["1" * 30, ""]),
        (pa.array([12345678901234.0, float("nan")]), ["12345678901234", ""]),
        (pa.array([0.1, 2.5], pa.float32()), ["0.1", "2.5"]),
        (pa.array(["x", None]).dictionary_encode(), ["x", ""]),
        (pa.array([b"\xff\x00", b"ok"]), ["ff00", "ok"]),
        (pa.array([[1, 2], None]), ["[1, 2]", ""]),
        (pa.array([True, None]), ["true", ""]),
    ],
)
def test_typed_columns_are_spelled_exactly(tmp_path, column, texts):
    table = pa.table({"time": [1, 2], "symbol": ["a", "b"], "ref": column})
    parquet.write_table(table, tmp_path / "typed.parquet")
    assert carried(tmp_path / "typed.parquet") == texts


def test_values_stay_with_their_rows_through_a_sort_on_disk(write):
    times = random.Random(0).sample(range(150_000), 150_000)
    path = write("time,symbol,ref\n" + "".join(f"{t},s{t % 7},r{t}\n" for t in times))
    events = read_events(path, Reading(carry="ref", period=(10, None)))
    assert events.carried["ref"].tolist() == [f"r{t}" for t in range(10, 150_000)]


def test_a_bad_row_takes_its_value_with_it(write):
    path = write('time,symbol,ref\n1,a,x\nsoon,a,y\n3,a\n4,b,"z,\n"\n')
    assert read_events(path, Reading(carry="ref"), [].append).carried["ref"].tolist() == [
        "x",
        "z,\n",
    ]


def test_every_event_of_a_row_has_its_value(write):
    path = write("time,user,tags,body,ref\n1,a,x;y,#p #q,one\n2,b,,,two\n3,c,z,#r,three\n")
    assert carried(path, context="tags", split=";") == ["one", "one", "three"]
    assert carried(path, "tags", context="tags", split=";") == ["x;y", "x;y", "z"]
    assert carried(path, also_context="tags", text="body").count("one") >= 3
    assert carried(path, map=write("a,b\n", "map.txt")) == ["one", "two", "three"]
    trains = write("u1,u2\n1.5,1.25\n2.5,\n", "trains.csv")
    assert carried(trains, "u1", symbol="column:name") == ["1.5", "1.5", "2.5"]


@pytest.mark.parametrize("ending", ["jsonl", "parquet"])
@pytest.mark.parametrize("times", [1, 500])
def test_nested_fields_go_with_their_items_and_make_no_events(tmp_path, ending, times):
    items = [{"time": 1, "symbol": "a", "id": 5}, {"time": 2, "symbol": "b", "id": None}]
    message = {"seq": {"n": 9}, "links": [{"to": "x"}, {"to": "y"}], "trades": items}
    path = save([message] * times, tmp_path / f"nested.{ending}")
    assert carried(path, "trades.id") == ["5"] * times + [""] * times
    assert set(carried(path, "seq.n")) == {"9"}
    assert set(carried(path, "links.to")) == {'["x", "y"]'}
    assert set(carried(path, "links.1.to")) == {"y"}
    packed = {"time": [1, 2], "symbol": ["a", "b"], "ref": [7, 8], "odd": [1, 2, 3]}
    path = save([packed] * times, tmp_path / f"packed.{ending}")
    assert carried(path) == ["7"] * times + ["8"] * times
    assert set(carried(path, "odd")) == {"[1, 2, 3]"}


def test_a_field_may_come_late_and_a_live_feed_is_told_meanwhile(write):
    rows = [{"time": n, "symbol": "a"} for n in range(3000)]
    rows[-1]["ref"] = "last"
    assert carried(write(as_lines(rows), "late.jsonl")) == [""] * 2999 + ["last"]
    reader = MessageReader(Reading(carry="ref"), "the feed")
    with pytest.warns(StreamhoiWarning, match="so far there is no column 'ref'; there are 'time'"):
        reader.read(rows[:200])
    with pytest.raises(InputError, match="the feed: there is no column 'ref'"):
        reader.finish()


def test_a_move_or_a_crossing_has_the_row_that_made_it(write):
    path = write("time,symbol,price,ref\n1,a,100,x\n2,a,,y\n3,a,110,z\n4,a,110,w\n")
    assert carried(path, change="5%") == carried(path, threshold=Threshold(above=105)) == ["z"]
    for options in ({"bar": "1s"}, {"relative": True}):
        with pytest.raises(InputError, match="--carry cannot go with --bar or --relative"):
            read_events(path, Reading(carry="ref", change="5%", **options))


def test_a_cue_carries_nothing(write):
    path, cues = write("time,symbol,ref\n1,a,x\n3,b,y\n"), write("time\n2\n", "cues.csv")
    assert carried(path, cue_times=cues) == ["x", "", "y"]


def test_arrays_have_no_columns_to_carry(tmp_path):
    np.savez(tmp_path / "units.npz", a=[1.5, 2.5])
    with pytest.raises(InputError, match=r"--carry does not apply to an \.npz file"):
        read_events(tmp_path / "units.npz", Reading(carry="ref"))


@pytest.mark.parametrize("follow", [False, True])
def test_events_that_wait_in_a_checkpoint_keep_their_values(write, follow):
    path = write("time,symbol,ref\n1,a,x\n1000,b,007\n2000,a,\n")
    reading = Reading(carry="ref", follow=follow)
    with Paced(open_source(path, reading)) as source:
        first = next(filter(len, source.batches()))
        position = decode(encode(source.position()), "state")
    with Paced(open_source(path, reading, stop_at), 1e9) as source:
        source.seek(position)
        rest = next(batch for batch in source.batches() if (2000 * S, "a") in listed(batch))
    assert first.carried["ref"].tolist() == ["x"]
    assert rest.carried["ref"].tolist()[-1:] == [""]
    assert from_state(position).carried["ref"].tolist() == ["007", ""]
    with (
        Paced(open_source(path, replace(reading, carry=()))) as source,
        pytest.raises(CheckpointError, match="another --carry"),
    ):
        source.seek(position)
    earlier = to_state(first)
    del earlier["carried"]
    assert from_state(earlier).carried is None
