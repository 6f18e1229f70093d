"""Compiles, once, what every test needs: the package's bytecode and the kernels of both engines.

Workers that start together would each compile all the kernels. `python -m tests.warming` runs it.
"""

import compileall
import multiprocessing
import warnings
from pathlib import Path

import streamhoi

QUESTIONS = [{"dt": "3ms"}, {"within": "3ms"}]


def warm_up():
    """Give each engine a process of its own. If one fails, the tests will say why."""
    # Where Python is told to write no bytecode, each run of the command would compile its modules.
    compileall.compile_dir(Path(streamhoi.__file__).parent, quiet=2)
    spawn = multiprocessing.get_context("spawn")
    processes = [spawn.Process(target=ask, args=[question]) for question in QUESTIONS]
    for process in processes:
        process.start()
    for process in processes:
        process.join()


def ask(question):
    warnings.simplefilter("ignore", streamhoi.StreamhoiWarning)
    groups = [streamhoi.Group((1, 2), rate=3, end=20), streamhoi.Group(range(3, 8), rate=3)]
    feed = streamhoi.simulate(40, [streamhoi.Sources(30, rate=4)], groups)
    streamhoi.analyze(feed.times, feed.symbols, **question)
    detector = streamhoi.Detector(window="10s", **question)
    detector.update_many(feed.times, feed.symbols)
    detector.flush()


if __name__ == "__main__":
    warm_up()
