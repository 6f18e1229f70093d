"""Running the parts of a benchmark over seeds, in several processes."""

import argparse
import multiprocessing
import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

#: The cell of a tool that was left out.
NOT_RUN = "not run"


@dataclass(frozen=True)
class Plan:
    """What the command line asked for."""

    seeds: range
    ours: bool
    peers: bool
    arguments: argparse.Namespace
    pool: ProcessPoolExecutor | None

    def each_seed(self, trial: Callable[[int], Result]) -> list[Result]:
        """The result of `trial` for each seed."""
        return list((self.pool.map if self.pool else map)(trial, self.seeds))

    def chosen(self, names: Iterable[str]) -> list[str]:
        """Those of a table's rows that were asked for."""
        return [name for name in names if name in (self.arguments.rows or [name])]


def met(passed: bool) -> str:
    """The last cell of a row that has a target."""
    return "met" if passed else "**missed**"


def baseline_folder(given: str) -> Path:
    """The checkout that --baseline names."""
    folder = Path(given).resolve()
    if not (folder / "streamhoi").is_dir():
        raise SystemExit(f"--baseline: {folder} has no folder streamhoi")
    return folder


def run_parts(description: str, parts: Sequence[Callable[[Plan], None]]) -> argparse.Namespace:
    """Run the parts that the command line names, or all, and return its arguments."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=", ".join(named))
    add("--seeds", type=int, default=10)
    add("--first-seed", type=int, default=0)
    add("--workers", type=int, default=1, help="processes that share the seeds")
    add("--row", dest="rows", action="append", help="only this row, as in K or trades; repeatable")
    add("--peers", choices=["with", "without", "only"], default="with")
    add("--time-limit", type=float, default=600, help="seconds for Elephant, or a very large input")
    add("--baseline", metavar="FOLDER", help="another checkout, to compare with")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - named.keys():
        parser.error(f"there is no part {unknown.pop()!r}; there are {', '.join(named)}")
    pool = None
    if arguments.workers > 1:
        # Each worker has a core to itself, and none to spare for the threads of linear algebra.
        os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
        pool = ProcessPoolExecutor(arguments.workers, multiprocessing.get_context("spawn"))
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    plan = Plan(seeds, arguments.peers != "only", arguments.peers != "without", arguments, pool)
    for name in arguments.parts or named:
        if plan.ours or getattr(named[name], "has_peers", False):
            began = time.perf_counter()
            named[name](plan)
            print(f"({name} took {time.perf_counter() - began:.0f} s)", file=sys.stderr)
    return arguments


def has_peers(part: Callable[[Plan], None]) -> Callable[[Plan], None]:
    """Mark a part that `--peers only` runs."""
    part.has_peers = True
    return part
