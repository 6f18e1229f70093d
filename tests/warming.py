"""Compiles, once, what every test needs: the package's bytecode and its kernels.

Workers that start together would each compile all the kernels. `python -m tests.warming` runs it.
"""

import compileall
import multiprocessing
from pathlib import Path

import streamhoi


def warm_up():
    """Give each engine a process of its own. If one fails, the tests will say why."""
    # Where Python is told to write no bytecode, each run of the command would compile its modules.
    compileall.compile_dir(Path(streamhoi.__file__).parent, quiet=2)
    spawn = multiprocessing.get_context("spawn")
    processes = [spawn.Process(target=work) for work in (compile_within, compile_dt)]
    for process in processes:
        process.start()
    for process in processes:
        process.join()


def compile_within():
    streamhoi.Detector(window="10s").precompile()
    streamhoi.precompile()


def compile_dt():
    for window in ("10s", streamhoi.Decay("10s")):
        streamhoi.Detector("3ms", window).precompile()


if __name__ == "__main__":
    warm_up()
