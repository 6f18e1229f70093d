"""The variables of a MATLAB file. A struct's fields have dotted names, and a cell holds objects."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.errors import InputError, MissingExtraError
from streamhoi.sources.base.origin import Origin

#: How the files of MATLAB 5 to 7, and of 7.3, begin.
MARKS = (b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file")
_Variables = Iterator[tuple[str, NDArray[Any]]]
_DEEPEST = 8


def matlab_variables(origin: Origin) -> dict[str, NDArray[Any]]:
    """Every array in the file, by its name."""
    with origin.path.open("rb") as file:
        is_hdf5 = file.read(len(MARKS[1])) == MARKS[1]
    try:
        return dict(_of_hdf5(origin) if is_hdf5 else _of_version_5(origin))
    except (InputError, MissingExtraError, MemoryError):
        raise
    except Exception as error:  # scipy passes on whatever its parsers raise.
        raise origin.error(
            f"the MATLAB file is truncated or damaged ({error!r}). Save it again."
        ) from None


def _of_version_5(origin: Origin) -> _Variables:
    from scipy.io import loadmat

    with warnings.catch_warnings(action="ignore"), origin.path.open("rb") as file:
        variables = loadmat(file)
    for name, value in variables.items():
        yield from () if name.startswith("__") else _fields(name, value)


def _fields(name: str, value: Any) -> _Variables:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype == object and value.size > 1 and all(_is_struct(c) for c in value.flat):
        # A cell of structs is much like an array of them.
        shared = set.intersection(*(set(cell.dtype.names) for cell in value.flat))
        for field in sorted(shared):
            yield f"{name}.{field}", _cell([c[field].item() for c in value.flat], value.shape)
    elif not value.dtype.names:
        yield name, value
    for field in value.dtype.names or ():
        inner = value[field]
        yield from _fields(f"{name}.{field}", inner.item() if inner.size == 1 else inner)


def _is_struct(value: Any) -> bool:
    return isinstance(value, np.ndarray) and bool(value.dtype.names) and value.size == 1


def _cell(items: list[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    return np.fromiter(items, object, len(items)).reshape(shape)


def _of_hdf5(origin: Origin) -> _Variables:
    try:
        import h5py
    except ImportError:
        raise MissingExtraError(f"Reading {origin.name}, a MATLAB 7.3 file,", "nwb") from None

    def array(node: Any, depth: int) -> NDArray[Any]:
        if not isinstance(node, h5py.Dataset) or node.attrs.get("MATLAB_empty") or depth > _DEEPEST:
            return np.empty(0)
        values: NDArray[Any] = np.atleast_1d(node[()]).T
        if node.attrs.get("MATLAB_class") == b"char":
            return np.array(["".join(map(chr, row)) for row in values.reshape(len(values), -1)])
        if values.dtype == object:
            return _cell([array(file[ref], depth + 1) for ref in values.flat], values.shape)
        return values

    def walk(group: Any, above: str, depth: int) -> _Variables:
        for name, node in group.items():
            if isinstance(node, h5py.Dataset):
                yield above + name, array(node, depth)
            elif not name.startswith("#") and depth < _DEEPEST:
                yield from walk(node, f"{above}{name}.", depth + 1)

    with h5py.File(origin.path, "r") as file:
        yield from walk(file, "", 0)
