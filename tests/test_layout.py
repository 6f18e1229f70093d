"""Rules about the package as a whole."""

import ast
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from fnmatch import fnmatch
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

import streamhoi

PACKAGE = Path(streamhoi.__file__).parent


PUBLIC = ["streamhoi"] + [
    f"streamhoi.{part}" for part in ("sources", "sinks", "kafka", "runtime", "analysis", "web")
]

#: What each folder's files may import, besides each other. "x/*" is x and every folder in it.
BASE, CORE, SOURCES = "core/base/*", "core/*", "sources/*"
BELOW_ENGINES = [BASE, "core/events", "core/numbering", "core/results"]
SHOWING = [CORE, "history", "presentation"]
GROUP_STEPS = [
    "window",
    "counts",
    "chance",
    "testing",
    "discovery",
    "tracking",
    "structure",
    "reporting",
]


def _steps_before(step):
    return [f"core/groups/{each}" for each in GROUP_STEPS[: GROUP_STEPS.index(step)]]


MAY_IMPORT = {
    "core/base": [],
    "core/base/jit": ["core/base"],
    "core/events": [BASE, "core/results"],
    "core/numbering": [BASE],
    "core/results": [BASE],
    "core/motifs/counting": [BASE, "core/numbering"],
    "core/motifs": [*BELOW_ENGINES, "core/motifs/counting"],
    **{
        f"core/groups/{step}": [*BELOW_ENGINES, "core/groups", *_steps_before(step)]
        for step in GROUP_STEPS
    },
    "core/groups": [*BELOW_ENGINES, "core/groups/*"],
    "core": [*BELOW_ENGINES, "core/motifs/*", "core/groups", "core/matching"],
    "core/matching": [BASE, "core/events", "core/results"],
    "core/keys": [CORE],
    "sources/base": [CORE],
    "sources/parsing": [CORE, "sources/base"],
    "sources/tables": [CORE, "sources/base", "sources/parsing"],
    "sources/texts": [CORE, "sources/base", "sources/parsing"],
    "sources/triggers": [CORE, "sources/base", "sources/parsing"],
    "sources/spikes": [CORE, "sources/base", "sources/parsing", "sources/tables"],
    "sources": [CORE, SOURCES],
    "history": [CORE, "."],
    "presentation": [CORE, "history"],
    "sinks/delivery": [CORE, "presentation"],
    "sinks/services": [CORE, "presentation", "sinks/delivery"],
    "sinks": [*SHOWING, "sinks/delivery", "sinks/services"],
    "kafka": [],
    "kafka/wire": [CORE],
    "kafka/reading": [CORE, SOURCES, "kafka/wire"],
    "kafka/writing": [CORE, "sources/base", "sinks", "kafka/wire"],
    "runtime": [CORE, SOURCES, "history", "sinks"],
    "analysis": [*SHOWING, SOURCES, "runtime", "."],
    "analysis/simulation": [CORE, SOURCES],
    "analysis/tuning": [*SHOWING, SOURCES, "runtime", "analysis", "analysis/simulation"],
    "analysis/plots": [*SHOWING, SOURCES, "analysis", "analysis/tuning"],
    "analysis/report": [*SHOWING, SOURCES, "runtime", "analysis/*", "."],
    "integrations": [CORE],
    "integrations/spark": [CORE],
    "web": [*SHOWING, "runtime", "."],
    "pipeline": [*SHOWING, SOURCES, "sinks", "kafka/*", "runtime"],
    "retired": [CORE, SOURCES, "analysis", "web"],
    "cli": ["*"],
    ".": [CORE, SOURCES, "history", "sinks", "runtime", "pipeline"],
}


def imported_by(path):
    """Each module that a file imports, wherever in the file."""
    names = imports_in(path.read_text())
    assert not any(name.startswith(".") for name in names), f"{path} has a relative import"
    return names


@cache
def imports_in(source):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{'.' * node.level}{node.module}.{alias.name}" for alias in node.names]
    return names


def file_of(name, package):
    """The file that a dotted name of ours leads to. An old path leads to none."""
    path = package.joinpath(*name.split(".")[1:])
    candidates = [each for place in (path, path.parent) for each in files_at(place)]
    return next((each for each in candidates if each.exists()), None)


def files_at(place):
    return place.with_suffix(".py"), place / "__init__.py"


def our_imports(package):
    """The files that each file imports. An `__init__` that only offers names is left out."""
    return {
        path: {
            file_of(name, package)
            for name in imported_by(path)
            if name.split(".")[0] == "streamhoi"
        }
        for path in package.rglob("*.py")
        if "on_first_use(__name__)" not in path.read_text()
    }


def wrong_imports(package):
    def folder(path):
        return path.parent.relative_to(package).as_posix()

    def allowed(path, target):
        patterns = ["cli"] * (path.name == "__main__.py") + [
            folder(path),
            *MAY_IMPORT[folder(path)],
        ]
        return any(fnmatch(folder(target) + end, each) for each in patterns for end in ("", "/"))

    return [
        (path.relative_to(package).as_posix(), target and folder(target))
        for path, targets in our_imports(package).items()
        for target in targets
        if target is None or not allowed(path, target)
    ]


def test_imports_run_one_way():
    assert wrong_imports(PACKAGE) == []


def test_no_files_import_each_other_in_a_circle():
    imports = {path: targets - {path} for path, targets in our_imports(PACKAGE).items()}
    assert list(TopologicalSorter(imports).static_order())


@pytest.mark.parametrize(
    ("file", "line", "target"),
    [
        ("core/base/arrays.py", "from streamhoi.core.events.intake import Stats", "core/events"),
        ("core/motifs/counting/counts.py", "from streamhoi.core import engine", "core"),
        ("core/stream.py", "def late():\n    import streamhoi.sinks.text", "sinks"),
        ("kafka/writing/ledger.py", "from streamhoi.kafka.reading import merge", "kafka/reading"),
        ("cli/watch.py", "from streamhoi.core.settings import Limits", None),
    ],
)
def test_a_wrong_import_is_caught(tmp_path, file, line, target):
    package = tmp_path / "streamhoi"
    shutil.copytree(PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / file).write_text((package / file).read_text() + line)
    assert wrong_imports(package) == [(file, target)]


def test_every_folder_says_what_it_may_import():
    for folder in MAY_IMPORT.keys() - {"."}:
        said = ast.get_docstring(ast.parse((PACKAGE / folder / "__init__.py").read_text()))
        assert "import" in said, folder


def test_a_run_from_python_needs_no_click():
    script = """
import sys, streamhoi.watching
feed = streamhoi.simulate(30, [streamhoi.Sources(20)], [streamhoi.Group((1, 2), rate=3)])
list(streamhoi.watch(feed, within="3ms", window="10s", to="-", format="table"))
print([name for name in sys.modules if name.startswith(("click", "streamhoi.cli"))])
"""
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert ("appeared" in lines[1], lines[-1]) == (True, "[]")


def test_the_core_reads_no_clock():
    imports = {name for path in (PACKAGE / "core").rglob("*.py") for name in imported_by(path)}
    assert "time" not in {name.split(".")[0] for name in imports}


@pytest.mark.parametrize(
    ("internals", "home"),
    [
        (r"kafka\.(?!errors\.|[A-Z])", "kafka/wire"),
        (r"numba|llvmlite", "core/base/jit"),
        (r"click", "cli"),
    ],
)
def test_a_library_is_used_in_one_folder(internals, home):
    users = {
        path.parent.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if any(re.match(internals, name) for name in imported_by(path))
    }
    assert users == {home}


def test_a_class_name_has_one_meaning():
    homes = defaultdict(set)
    for path in set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("retired/*")):
        for name in re.findall(r"^ *class ([A-Z]\w*)", path.read_text(), re.MULTILINE):
            homes[name].add(path)
    assert {name for name in homes if len(homes[name]) > 1} == set()


def test_the_tests_mirror_the_package():
    tests = Path(__file__).parent
    folders = {path.parent.relative_to(tests) for path in tests.rglob("test_*.py")}
    assert [each for each in folders if not (PACKAGE / each).is_dir()] == [Path("released")]


def test_nothing_is_unpickled():
    imports = {name for path in PACKAGE.rglob("*.py") for name in imported_by(path)}
    assert not {name.split(".")[0] for name in imports} & {"pickle", "marshal", "shelve"}
    # numba's machine code is a pickle. It is the package's own, as its bytecode is, and no input.
    numbas = [path for path in PACKAGE.rglob("*.py") if "pickle" in " ".join(imported_by(path))]
    assert numbas == [PACKAGE / "core/base/jit/cache.py"]


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_is_there_and_on_the_reference_page(name):
    package, page = import_module(name), (PACKAGE.parent / "docs" / "reference.md").read_text()
    listed = re.search(rf"^\| `{name}` \| (.*) \|$", page, re.MULTILINE)[1]
    assert sorted(re.findall(r"`(\w+)`", listed)) == sorted(package.__all__)
    assert all(getattr(package, each).__doc__ for each in package.__all__)
