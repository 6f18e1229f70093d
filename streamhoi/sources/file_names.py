"""What the names of some files say: the symbol of each, and its day."""

import re
from collections.abc import Sequence
from pathlib import PurePath
from urllib.parse import unquote

from streamhoi.sources.base.origin import Origin
from streamhoi.sources.tables.names import is_unsure, usual_columns

_YEAR, _MONTH, _DAY = r"(?:19|20)\d\d", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_FULL_DATE = re.compile(rf"(?<!\d)({_YEAR})([-_./]?)({_MONTH})\2({_DAY})(?!\d)")
_MONTH_NAME = r"(?i:(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*)"
_UUID = r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
_DATE = re.compile(
    rf"(?<!\d)(?:{_YEAR}([-_.]?){_MONTH}\1{_DAY}"
    rf"(?:[-_ ]+[0-2]\dh|[T_ -]?\d\d(?:[-_:.]?\d\d){{1,2}}Z?(?:-{_UUID})?|[T_-][0-2]\d)?"
    rf"|{_YEAR}[-_.]{_MONTH}|\d\d([-_.])\d\d\2{_YEAR})(?!\d)"
)
#: The levels of folders such as 2024/01/31/09, or year=2024/month=1.
_CALENDAR_TOP = re.compile(rf"(?:\w+=)?(?:{_YEAR}|{_DATE.pattern})|{_MONTH_NAME}[-_ ]?{_YEAR}")
_CALENDAR_PART = re.compile(
    rf"(?:(?:month|week|day|hour)=)?\d\d?|\d\dh(?:_\w+)?|[qQ][1-4]|(?:\d\d[-_ ])?{_MONTH_NAME}"
)
#: These may as well be a ticker or a unit's number: a year, an epoch, a topic's offset.
_LOOSE_DATE = re.compile(
    rf"(?<=[-_. ])(?:{_YEAR}(?:{_MONTH}|[-_]?Q[1-4])?|1[4-9]\d{{8}}(?:\d{{3}})?)(?![^\W_])"
    r"|\+\d+\+\d+$"
)
#: What Spark and its kin call the pieces of one table; and in a name=value folder, pandas or Hive.
_PIECE = re.compile(r"(?:part|chunk|data)[-_.]\d.*|page[-_]?\d+")
_NUMBERED_PIECE = re.compile(r"[\da-f_.-]{8,}")
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_SEPARATORS = "-_. /="


def name_after_files(origins: Sequence[Origin]) -> None:
    """Give each origin its short names, its day, and the columns that its folders stand for."""
    files = [(PurePath(origin.name).parent.parts, origin.stem) for origin in origins]
    names, stems = short_names(files), [stem for _, stem in files]
    paths = _without_shared(_undated(["/".join(parts) for parts in _without_calendar(files)]))
    # Where each file is of another symbol already, its whole name is the plainest.
    are_distinct = len(set(names)) == len(set(stems)) == len(set(zip(names, stems, strict=True)))
    pieces = all(map(_is_piece, files))
    for origin, (folders, stem), name, path in zip(origins, files, names, paths, strict=True):
        origin.short_name, origin.stem = name, stem if are_distinct and not pieces else name
        origin.short_path = path or name
        pairs = (folder.split("=", 1) for folder in folders if "=" in folder[1:])
        origin.partitions = {unquote(a): unquote(b).replace(_NULL_PARTITION, "") for a, b in pairs}
        if dates := _FULL_DATE.findall(origin.name):
            year, _, month, day = dates[-1]
            origin.day = f"{year}-{month}-{day}"
    if (column := _symbol_partition(origins, pieces)) is not None:
        for origin in origins:
            origin.partition_symbol = origin.partitions.get(column)


def _symbol_partition(origins: Sequence[Origin], pieces: bool) -> str | None:
    """Which of the name=value folders gives the symbol, if one does."""
    columns = list(origins[0].partitions) if origins else []
    if not (usual := usual_columns("symbol", columns)):
        return None
    column = columns[usual[0]]
    # asset=crypto may stand above a file for each symbol.
    varies = len({origin.partitions.get(column) for origin in origins}) > 1
    return column if (varies or pieces) and not is_unsure("symbol", column) else None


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
    paths = [[*map(unquote, file[0]), "" if _is_piece(file) else file[1]] for file in files]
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


def _is_piece(file: tuple[Sequence[str], str]) -> bool:
    folders, stem = file
    is_numbered = "=" in "".join(folders[-1:]) and _NUMBERED_PIECE.fullmatch(stem)
    return bool(is_numbered or _PIECE.fullmatch(stem))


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
    if len(set(names)) < 2:
        return names
    words = [re.split(f"([{_SEPARATORS}])", name) for name in names]
    for end, rest in ((-1, slice(None, -2)), (0, slice(2, None))):
        while min(map(len, words)) > 1 and len({each[end] for each in words}) == 1:
            words = [each[rest] for each in words]
    return list(map("".join, words))
