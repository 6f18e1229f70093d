"""Rules about the package as a whole."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import streamhoi

PACKAGE = Path(streamhoi.__file__).parent


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield "streamhoi.relative" if node.level else node.module


def test_the_core_imports_no_other_part_and_no_clock():
    imports = {name for path in (PACKAGE / "core").glob("*.py") for name in imported_by(path)}
    ours = {name for name in imports if name.split(".")[0] == "streamhoi"}
    assert ours
    assert {name for name in ours if not name.startswith("streamhoi.core")} == set()
    assert "time" not in imports


def test_nothing_is_unpickled():
    imports = {name for path in PACKAGE.rglob("*.py") for name in imported_by(path)}
    assert not imports & {"pickle", "marshal", "shelve"}


def test_every_public_name_is_there():
    assert all(getattr(streamhoi, name).__doc__ for name in streamhoi.__all__)


def test_kernels_compile_without_a_writable_cache(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "streamhoi", ignore=shutil.ignore_patterns("__pycache__"))
    # A file where each cache folder would go stops even root from writing there.
    blocked = tmp_path / "streamhoi" / "core" / "__pycache__"
    blocked.touch()
    script = """
from streamhoi.core.compiling import on_compile
from streamhoi.core.columns import _round_times, read_times
on_compile(lambda: print("compiling"))
print(read_times([0.5])[0], type(_round_times._cache).__name__)
"""
    homeless = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    output = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | homeless, text=True
    )
    assert output == "compiling\n[500000000] NullCache\n"
