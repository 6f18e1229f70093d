"""What the names of some files say: the symbol of each, and its day."""

import re
from collections.abc import Sequence
from pathlib import PurePath
from urllib.parse import unquote

from streamhoi.sources.base.origin import Origin

_YEAR, _MONTH, _DAY = r"(?:19|20)\d\d", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_FULL_DATE = re.compile(rf"(?<!\d)({_YEAR})([-_./]?)({_MONTH})\2({_DAY})(?!\d)")
_DATE = re.compile(
    rf"(?<!\d)(?:{_YEAR}([-_.]?){_MONTH}\1{_DAY}"
    rf"(?:[T_ -]?\d\d(?:[-_:.]?\d\d){{1,2}}Z?|[T_-][0-2]\d)?"
    rf"|{_YEAR}[-_.]{_MONTH}|\d\d([-_.])\d\d\2{_YEAR}|(?<![^\W_])[0-2]\dh(?![^\W_]))(?!\d)"
)
_CALENDAR_TOP = re.compile(rf"(?:\w+=)?(?:{_YEAR}|{_DATE.pattern})")
_CALENDAR_PART = re.compile(
    r"(?:(?:month|week|day|hour|minute)=)?\d\d?|q[1-4]"
    r"|(?:\d\d[-_ ])?(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*",
    re.IGNORECASE,
)
#: These may as well be a ticker or a unit's number.
_LOOSE_DATE = re.compile(rf"(?<=[-_. ]){_YEAR}(?:{_MONTH}|[-_]?Q[1-4])?(?![^\W_])")
#: What Spark and its kin call the pieces of one table.
_PIECE = re.compile(r"^(?:(?:part|chunk|data)[-_.]\d.*|[0-9a-f-]{32,36}(?:[-_.]\d+)*)$")
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_SEPARATORS = "-_. /="


def name_after_files(origins: Sequence[Origin]) -> None:
    """Give each origin its short names, its day, and the columns that its folders stand for."""
    files = [(PurePath(origin.name).parent.parts, origin.stem) for origin in origins]
    names, stems = short_names(files), [stem for _, stem in files]
    paths = _without_shared(_undated(["/".join(parts) for parts in _without_calendar(files)]))
    # Where each file is of another symbol already, its whole name is the plainest.
    are_distinct = len(set(names)) == len(set(stems)) == len(set(zip(names, stems, strict=True)))
    are_distinct &= not all(map(_PIECE.fullmatch, stems))
    for origin, (folders, stem), name, path in zip(origins, files, names, paths, strict=True):
        origin.short_name, origin.stem = name, stem if are_distinct else name
        origin.short_path = path or name
        for column, sign, value in (folder.partition("=") for folder in folders):
            if column and sign:
                origin.partitions[unquote(column)] = unquote(value).replace(_NULL_PARTITION, "")
        if dates := _FULL_DATE.findall(origin.name):
            year, _, month, day = dates[-1]
            origin.day = f"{year}-{month}-{day}"


def short_names(files: Sequence[tuple[Sequence[str], str]]) -> list[str]:
    """For each file's folders and stem: the stem, less its dates and what all of them share.

    Where that leaves nothing to tell them apart, their folders do.
    """
    paths = _without_calendar(files)
    own = _undated([parts[-1] for parts in paths])
    if len(set(own)) == 1:
        by_folder = _undated(["/".join(parts[:-1]) for parts in paths])
        own = by_folder if len(set(by_folder)) > 1 else own
    own = _without_shared(own)
    return [name or _last(folders, stem) for name, (folders, stem) in zip(own, files, strict=True)]


def _without_calendar(files: Sequence[tuple[Sequence[str], str]]) -> list[list[str]]:
    """Each file's folders and stem. Blank are a piece's stem, and the levels of 2024/01/31/09."""
    paths = [[*map(unquote, folders), _PIECE.sub("", stem)] for folders, stem in files]
    bare, in_calendar = [list(parts) for parts in paths], False
    for level in range(min(map(len, paths), default=0)):
        pattern = _CALENDAR_PART if in_calendar else _CALENDAR_TOP
        if in_calendar := all(pattern.fullmatch(parts[level]) for parts in paths):
            for parts in bare:
                parts[level] = ""
    # Numbers that alone tell the files apart may be those of units.
    is_telling = len({tuple(parts) for parts in bare}) > 1
    stems = ([*own[:-1], parts[-1]] for own, parts in zip(bare, paths, strict=True))
    return bare if is_telling else list(stems)


def _last(folders: Sequence[str], stem: str) -> str:
    return next(filter(None, _undated(folders[::-1])), stem)


def _undated(names: Sequence[str]) -> list[str]:
    strict = [_tidy(_DATE.sub("", name)) for name in names]
    loose = [_tidy(_LOOSE_DATE.sub("", name)) for name in strict]
    return loose if len(set(loose)) > 1 else strict


def _tidy(name: str) -> str:
    return re.sub(rf"([{_SEPARATORS}])[{_SEPARATORS}]+", r"\1", name).strip(_SEPARATORS)


def _without_shared(names: list[str]) -> list[str]:
    """The names less the words that all begin with, and those that all end with."""
    words = [re.split(f"([{_SEPARATORS}])", name) for name in names]
    for end, rest in ((-1, slice(None, -2)), (0, slice(2, None))) * (len(set(names)) > 1):
        while min(map(len, words)) > 1 and len({each[end] for each in words}) == 1:
            words = [each[rest] for each in words]
    return list(map("".join, words))
