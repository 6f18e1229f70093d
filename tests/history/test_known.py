import os
import random
from contextlib import closing
from dataclasses import replace

import pytest

from streamhoi.core.base import state
from streamhoi.core.base.errors import InputError
from streamhoi.history import known as known_module
from streamhoi.presentation.formats import csv_lines, json_lines
from streamhoi.presentation.table import Table
from streamhoi.sinks import KnownGroups, WebhookSink
from tests.sinks.receiving import Listener, brisk, change, group

PAPER = KnownGroups([list("abcd")])


def marks(known, *changes):
    return [(each.ignored, "".join(each.strangers)) for each in known.mark(changes)]


def test_a_group_is_ignored_only_if_one_known_group_holds_it_all():
    known = KnownGroups([list("abcd"), list("xy")])
    groups = map(group, ["abcd", "bc", "abcz", "abcxy", "aqr"])
    assert marks(known, *groups) == [(1, ""), (1, ""), (0, "z"), (0, "xy"), (0, "")]


def test_a_known_group_with_a_key_holds_for_that_key_alone():
    known = KnownGroups([group("ab", key=1), ("x", "y")])
    groups = group("ab", key=1), group("ab", key=2), group("ab"), group("xy", key=2)
    assert [ignored for ignored, _ in marks(known, *groups)] == [True, False, False, True]


@pytest.mark.parametrize(
    "text",
    [
        '\ufeff# The pages of one paper.\r\n\r\n7, "a,b", é\r\n',
        '["a,b", 7, "é"]',
        json_lines([group((7, "a,b", "é"))]),
        csv_lines([group((7, "a,b", "é"))], first=True),
    ],
)
def test_a_file_may_be_typed_or_be_what_the_command_wrote(text, tmp_path):
    (tmp_path / "known").write_text(text, "utf-8")
    known = KnownGroups.read(tmp_path / "known")
    assert len(known) == 1
    assert marks(known, group((7, "a,b", "é")), group(("7", "é"))) == [(True, "")] * 2


@pytest.mark.parametrize("line", ["a b c", '["a", "b"', '{"order": 2}', "[[1], [2]]", "[" * 10**5])
def test_a_bad_line_is_named(line, tmp_path):
    (tmp_path / "known").write_text(f"a,b\n{line}\n")
    with pytest.raises(InputError, match=r"known, line 2, .* Write a group on each line"):
        KnownGroups.read(tmp_path / "known")


@pytest.fixture
def followed(tmp_path, monkeypatch):
    """A file of two groups, and the groups. Each question looks at the file."""
    monkeypatch.setattr(known_module, "_LOOK_EVERY", 0)
    (path := tmp_path / "known").write_text("a,b\nc,d,e\n")
    return path, KnownGroups.read(path)


def settled(known):
    return [known.latest() for _ in range(5)][-1]


def test_an_edit_is_taken_once_it_has_settled_and_leaves_the_old_groups_alone(followed, caplog):
    path, known = followed
    path.touch()
    assert settled(known) is known
    for unfinished in ("", "x,y\n", "x,y\nc,"):
        path.write_text(unfinished)
        assert known.latest() is known
    path.with_name("known~").write_text("x,y\nc,d,e")
    path.with_name("known~").replace(path)
    assert marks(settled(known), group("ab"), group("xy")) == [(False, ""), (True, "")]
    assert marks(known, group("ab"), group("xy")) == [(True, ""), (False, "")]
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b'a,b\n["c", "d', "known, line 2, cannot be read. Write a group on each line"),
        (b"a,b\nc,\xff\n", "known, line 2, is not UTF-8 text. Save it as UTF-8."),
        (b"x,y\na,b\nc,d", "known stops inside line 3, as in the middle of a save"),
        (b"", "known is empty, as in the middle of a save. If that is meant, add a line"),
        (None, "known: No such file or directory. Put a readable file there."),
    ],
)
def test_a_half_edited_file_keeps_the_old_groups_with_one_warning(followed, content, words, caplog):
    path, known = followed
    path.unlink() if content is None else path.write_bytes(content)
    assert settled(known) is known
    [warning] = [each.message for each in caplog.records if each.levelname == "WARNING"]
    assert words in warning
    path.write_text("# None.\n")
    assert len(settled(known)) == 0


def test_a_file_that_stays_empty_is_meant_to_be(followed, monkeypatch):
    path, known = followed
    path.write_text("")
    assert settled(known) is known
    monkeypatch.setattr(known_module, "_LONGEST_SAVE", 0)
    assert len(known.latest()) == 0


def test_a_pipe_is_read_once(followed, caplog):
    reader, writer = os.pipe()
    with os.fdopen(writer, "w") as pipe:
        pipe.write("a,b\n")
    with os.fdopen(reader):
        known = KnownGroups.read(f"/dev/fd/{reader}")
        assert (len(settled(known)), caplog.text) == (1, "")


@pytest.mark.parametrize("make", [group, change])
def test_an_ignored_group_stays_visible(make):
    changes = PAPER.mark([make("ab"), make("cx")])
    rows = Table()(changes, first=False).splitlines()
    assert sorted(row.endswith("ignored") for row in rows) == [False, True]
    assert [each.to_dict()["ignored"] for each in changes] == [True, False]


def run(receiver, known, changes, position=None, standing=()):
    with closing(WebhookSink(receiver.url, delivery=brisk(grace=30))) as sink:
        sink.open(position)
        sink.resume(known.mark(replace(each, type="changed") for each in standing))
        sink.write(known.mark(changes))
        sink.drain()
        return state.decode(state.encode(sink.position()), "saved")


def test_a_known_group_alerts_while_strangers_are_in_it():
    life = [
        group("abc"),
        group("abcd", "changed", 2, joined="d"),
        group("abcdx", "changed", 3, joined="x"),
        group("abcdxy", "changed", 4, joined="y"),
        group("abcd", "changed", 5, left="xy"),
        group("abcd", "disappeared", 6),
    ]
    with Listener() as receiver:
        run(receiver, PAPER, life)
    assert [(each["time"], each["type"], each["strangers"]) for each in receiver.accepted] == [
        (3, "appeared", ["x"]),
        (4, "changed", ["x", "y"]),
        (5, "disappeared", []),
    ]


def test_the_receiver_knows_just_the_unknown_groups_whatever_the_restarts_and_edits():
    dice, standing, position, told = random.Random(0), {}, None, {}
    with Listener() as receiver:
        for time in range(40):
            known = KnownGroups(dice.sample("abcde", 4) for _ in range(dice.randrange(3)))
            before, changes = list(standing.values()), []
            for name in dice.sample("1234", 2):
                kind = dice.choice(["changed", "disappeared"]) if name in standing else "appeared"
                standing[name] = group(dice.sample("abcde", 3), kind, time, name)
                changes.append(standing.pop(name) if kind == "disappeared" else standing[name])
            heard, before = len(receiver.accepted), [replace(b, id=f"{b.id}{time}") for b in before]
            position = run(receiver, known, changes, position, before)
            for record in receiver.accepted[heard:]:
                assert (record["type"] == "appeared") == (told.pop(record["group"], None) is None)
                if record["type"] != "disappeared":
                    told[record["group"]] = tuple(record["members"])
            unknown = [each for each in known.mark(standing.values()) if not each.ignored]
            assert told == {each.group: each.members for each in unknown}
    assert len({record["id"] for record in receiver.accepted}) == len(receiver.accepted) > 40
