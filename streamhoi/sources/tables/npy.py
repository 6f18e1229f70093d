"""NumPy's .npy files, a piece at a time: an array of channels, and what Kilosort writes."""

import math
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from tokenize import TokenError
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from streamhoi.core.base.coded import Coded
from streamhoi.core.base.durations import SECOND, TIME_LIMIT
from streamhoi.core.base.errors import InputError
from streamhoi.sources.base import Batch, Column
from streamhoi.sources.base.batches import coded
from streamhoi.sources.base.flags import note_unused
from streamhoi.sources.base.origin import Origin
from streamhoi.sources.parsing.cells import quoted

_CELLS = 1 << 18


def map_array(path: Path) -> NDArray[Any]:
    """The numbers in a file, unread. Map it anew for each piece, and memory stays flat."""
    try:
        array: NDArray[Any] = np.lib.format.open_memmap(path, "r")
    except (ValueError, EOFError, SyntaxError, TokenError) as error:
        raise InputError(
            f"{path} is truncated, or is no NumPy array of numbers ({error}). Write it again."
        ) from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{path} holds {array.dtype}, not plain numbers. Write it again.")
    return array


def load_arrays(
    path: Path, note: Callable[[str], None] = lambda _: None
) -> dict[str, NDArray[Any]]:
    """The arrays of an .npz file, by their names. Those of Python objects are never unpickled."""
    arrays, objects = {}, []
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            for name in archive:
                try:
                    arrays[name] = archive[name]
                except ValueError as error:
                    if "allow_pickle" not in str(error):
                        raise
                    objects.append(name)
    except (ValueError, EOFError, SyntaxError, TokenError, BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is truncated or damaged ({error}). Save it again.") from None
    left_out = (
        f"{', '.join(map(quoted, objects[:3]))} holds Python objects, which are never unpickled"
    )
    if objects and not any(array.dtype.kind == "f" and array.size > 1 for array in arrays.values()):
        raise InputError(f"{path}: {left_out}. Save an array of numbers for each unit.")
    if objects:
        note(left_out)
    return arrays


def sample_times(samples: NDArray[Any], rate: float, origin: Origin) -> NDArray[np.timedelta64]:
    """The times of samples, by their numbers."""
    if not 0 < rate < math.inf:
        raise origin.error(f"the sample rate is {rate}. Give a positive --sample-rate, in Hz.")
    note_unused(origin, "times that count samples", "time_unit")
    nanoseconds = np.rint(samples.astype(np.float64) * (SECOND / rate))
    if not (sane := np.abs(nanoseconds) < TIME_LIMIT).all():
        raise origin.error(
            f"sample {samples[np.argmin(sane)]} is at no possible time, at {rate:g} Hz. "
            "Check the file and --sample-rate."
        )
    return nanoseconds.astype(np.int64).view("m8[ns]")


def read_channels(origin: Origin) -> Iterator[Batch]:
    """The samples of an array with a row for each moment and a column for each channel."""
    rate, shape = origin.reading.sample_rate, map_array(origin.path).shape
    if rate is None or not origin.reading.needs_values:
        raise origin.error(
            "an array is read as channels of samples: give --sample-rate, and --above or --below. "
            "For a spike sorter's output, or a file of times for each unit, name the folder."
        )
    if len(shape) not in (1, 2) or 0 < shape[0] < shape[-1]:
        raise origin.error(
            f"the array has the shape {shape}. Save it as samples by channels, the samples first."
        )
    width = math.prod(shape[1:])
    step = max(_CELLS // max(width, 1), 1)
    for start in range(0, shape[0], step):
        samples = map_array(origin.path)[start : start + step]
        times = sample_times(np.arange(start, start + len(samples)), rate, origin)
        origin.share_read = (start + len(samples)) / shape[0]
        yield Batch(
            np.repeat(times, width),
            unit_names(np.tile(np.arange(width), len(times)), origin),
            values=np.array(samples, np.float64).reshape(-1),
        )


def unit_names(numbers: Column, origin: Origin) -> Column:
    """Units or channels by their numbers, kept apart from those of any other recording."""
    if not origin.among_others:
        return numbers
    origin.assume(f"its symbols are named like {origin.stem}/17")
    units = coded(numbers)
    return Coded(units.codes, [f"{origin.stem}/{unit}" for unit in units.values])
