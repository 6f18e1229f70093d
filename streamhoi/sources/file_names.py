"""What the names of some files say: the symbol of each, and its day."""

import re
from collections.abc import Sequence
from pathlib import PurePath

from streamhoi.sources.base.origin import Origin

_YEAR, _MONTH, _DAY = r"(?:19|20)\d\d", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_FULL_DATE = re.compile(rf"(?<!\d)({_YEAR})([-_.]?)({_MONTH})\2({_DAY})(?!\d)")
_DATE = re.compile(
    rf"(?<!\d)(?:{_YEAR}([-_.]?){_MONTH}\1{_DAY}"
    rf"(?:[T_ -]?\d\d(?:[-_:.]?\d\d){{1,2}}Z?|[T_-][0-2]\d)?"
    rf"|{_YEAR}[-_.]{_MONTH}|\d\d([-_.])\d\d\2{_YEAR})(?!\d)"
)
#: These may as well be a ticker or a unit's number.
_LOOSE_DATE = re.compile(rf"(?<=[-_. ]){_YEAR}(?:{_MONTH}|[-_]?Q[1-4])?(?![^\W_])")
#: What Spark and its kin call the pieces of one table.
_PIECE = re.compile(r"(?:part|chunk|data)[-_]\d.*")
_SEPARATORS = "-_. /="


def name_after_files(origins: Sequence[Origin]) -> None:
    """Give each origin its short name and its day."""
    names = short_names([(PurePath(origin.name).parent.parts, origin.stem) for origin in origins])
    stems = [origin.stem for origin in origins]
    # Where each file is of another symbol already, its whole name is the plainest.
    are_distinct = len(set(names)) == len(set(stems)) == len(set(zip(names, stems, strict=True)))
    for origin, name in zip(origins, names, strict=True):
        origin.short_name, origin.stem = name, origin.stem if are_distinct else name
        if dates := _FULL_DATE.findall(origin.name):
            year, _, month, day = dates[-1]
            origin.day = f"{year}-{month}-{day}"


def short_names(files: Sequence[tuple[Sequence[str], str]]) -> list[str]:
    """For each file's folders and stem: the stem, less its dates and what all of them share.

    Where that leaves nothing to tell them apart, their folders do.
    """
    own = _undated(["" if _PIECE.fullmatch(stem) else stem for _, stem in files])
    if len(set(own)) == 1:
        by_folder = _undated(["/".join(folders) for folders, _ in files])
        if len(set(by_folder)) > 1:
            own = by_folder
    if len(set(own)) > 1:
        own = _without_shared(own)
    return [name or _last(folders, stem) for name, (folders, stem) in zip(own, files, strict=True)]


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
    for end, rest in ((-1, slice(None, -2)), (0, slice(2, None))):
        while min(map(len, words)) > 1 and len({each[end] for each in words}) == 1:
            words = [each[rest] for each in words]
    return list(map("".join, words))
