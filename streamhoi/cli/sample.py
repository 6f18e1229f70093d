"""`streamhoi sample`: a simulated file with known groups, to try the other commands on."""

from __future__ import annotations

import csv
import gzip
import io
import json
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from streamhoi.cli.messages import say
from streamhoi.core.base.errors import InputError
from streamhoi.core.base.files import write_whole
from streamhoi.presentation.escaping import printable

if TYPE_CHECKING:
    from streamhoi.analysis.simulation.samples import Sample

_MEMBERS_SHOWN = 10


@click.command()
@click.argument("kind", type=click.Choice(["spikes", "trades", "ticks", "accounts", "posts"]))
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True))
@click.option("--seed", type=click.IntRange(0), default=0, help="Simulate another file.")
@click.option("--force", is_flag=True, help="Write over a file that holds something else.")
def sample(kind: str, file: str, seed: int, force: bool) -> None:
    """Write a simulated file, and say which groups it holds.

    FILE is CSV, unless its name ends in .jsonl or .parquet. A further .gz compresses it, and -
    is standard output.

    \b
      streamhoi sample accounts shares.csv
    """
    from streamhoi.analysis.simulation.samples import SAMPLES

    made = SAMPLES[kind](seed)
    content = _encoded(made, file.lower())
    if file == "-":
        sys.stdout.buffer.write(content)
    else:
        _write(Path(file), content, force)
    for line in _description(made, file):
        (say if file == "-" else click.echo)(printable(line))


def _encoded(made: Sample, name: str) -> bytes:
    if name.endswith(".gz"):
        return gzip.compress(_encoded(made, name.removesuffix(".gz")), compresslevel=6, mtime=0)
    if name.endswith(".parquet"):
        import pyarrow.parquet

        pyarrow.parquet.write_table(pyarrow.table(made.columns), packed := io.BytesIO())
        return packed.getvalue()
    rows = zip(*(column.tolist() for column in made.columns.values()), strict=True)
    text = io.StringIO()
    if name.endswith((".jsonl", ".ndjson")):
        text.writelines(json.dumps(dict(zip(made.columns, r, strict=True))) + "\n" for r in rows)
    else:
        csv.writer(text, lineterminator="\n").writerows([list(made.columns), *rows])
    return text.getvalue().encode()


def _write(path: Path, content: bytes, force: bool) -> None:
    """Write the file. A guide's spikes.csv may well be the name of a user's own recording."""
    try:
        size = path.stat().st_size if path.is_file() else 0
        if size and not force and (size != len(content) or path.read_bytes() != content):
            raise InputError(f"{path} holds something else. Name another file, or give --force.")
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        raise InputError(f"{path} cannot be written. Name a file in a writable folder.") from None
    write_whole(path, [content])


def _description(made: Sample, file: str) -> Iterator[str]:
    where = "standard output" if file == "-" else file
    yield f"Wrote {len(made.events):,} simulated events to {where} ({', '.join(made.columns)}):"
    yield f"{made.about}."
    yield ""
    yield "Planted in them:"
    for words, group in made.planted.items():
        members = made.members(group)
        if len(members) > _MEMBERS_SHOWN:
            members = [*members[:4], f"and {len(members) - 4} more"]
        yield f"  {words}:"
        yield f"    {', '.join(members)}"
    source = f"{shlex.quote(file)} {made.flags}"
    yield ""
    yield "Try:"
    yield f"  streamhoi analyze {source}"
    if made.max_lag:
        yield f"  streamhoi analyze {source} --max-lag {made.max_lag}"
    yield f"  streamhoi watch {source} --window {made.window}"
