"""Every command and example in the README and the docs runs, and every link leads somewhere.

A block that cannot run on its own follows `<!-- tested in FILE -->` or `<!-- not run: REASON -->`.
A `text` block right after one that runs is its output.

A page is run as a newcomer would: in an empty folder, and with only the extras that it names.
"""

import inspect
import os
import re
import subprocess
import sys
import tomllib
from functools import cache
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import streamhoi
from streamhoi import analysis

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^(<!-- (?:tested in|not run:) .*-->\n+)?```(\w*)\n((?:.*\n)*?)```$", re.MULTILINE
)
#: Only these may name the recordings in ../shared, which users do not have.
MEASUREMENTS = {
    "adaptive.md",
    "contributing.md",
    "costs.md",
    "groups.md",
    "method.md",
    "performance.md",
    "recordings.md",
    "structure.md",
}

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = {
    name: needs
    for name, needs in PROJECT["optional-dependencies"].items()
    if name not in ("bench", "test")
}
#: As sitecustomize.py, it makes the modules in HIDDEN seem not to be installed.
HIDING = """
import sys
from importlib.machinery import PathFinder

class Finder(PathFinder):
    @classmethod
    def find_spec(cls, name, path=None, target=None):
        return None if name in HIDDEN else super().find_spec(name, path, target)

sys.meta_path[sys.meta_path.index(PathFinder)] = Finder
"""


def blocks(page, language):
    return [
        code
        for excuse, kind, code in BLOCK.findall(page.read_text())
        if kind == language and not excuse
    ]


def extras_named(text):
    """Those in a sentence such as "It needs the `plot` extra", or in `pip install ".[plot]"`."""
    sentences = [each for each in re.split(r"\.\s|\|", text) if re.search(r"\bextras?\b", each)]
    quoted = re.findall(r"`(\w+)`", " ".join(sentences))
    installed = ",".join(re.findall(r"pip install \S*\[(.*?)\]", text)).split(",")
    return EXTRAS.keys() & {*quoted, *installed}


def brought_by(requirements):
    """The distributions that pip installs for these requirements."""
    names, waiting = set(), [Requirement(each) for each in requirements]
    while waiting:
        name = canonicalize_name(waiting.pop().name)
        if name not in names:
            names.add(name)
            installed = metadata.distributions(name=name)
            needs = [Requirement(line) for each in installed for line in each.requires or ()]
            waiting += [each for each in needs if not each.marker or each.marker.evaluate()]
    return names


@cache
def modules_without(extras):
    """The modules that a user lacks who has installed only these extras."""
    have = brought_by([*PROJECT["dependencies"], *(r for name in extras for r in EXTRAS[name])])
    lacking = {canonicalize_name(Requirement(r).name) for each in EXTRAS.values() for r in each}
    return {
        module
        for module, names in providers().items()
        if set(map(canonicalize_name, names)) <= lacking - have
    }


providers = cache(metadata.packages_distributions)


def run_as_newcomer(code, language, extras, folder, command):
    """Run code in `folder`/work, with only these extras."""
    (folder / "work").mkdir(exist_ok=True)
    hidden = modules_without(frozenset(extras))
    (folder / "sitecustomize.py").write_text(f"HIDDEN = {hidden!r}{HIDING}")
    paths = {"PATH": Path(command).parent, "PYTHONPATH": folder}
    first = {name: f"{path}{os.pathsep}{os.environ.get(name, '')}" for name, path in paths.items()}
    shell = ["bash", "-eo", "pipefail"] if language == "sh" else [sys.executable]
    return subprocess.run(
        [*shell, "-c", code],
        cwd=folder / "work",
        env=os.environ | first,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )


@pytest.mark.parametrize(
    ("page", "language"),
    [(page, language) for page in PAGES for language in ("sh", "python") if blocks(page, language)],
    ids=lambda value: getattr(value, "name", value),
)
def test_examples_run(page, language, tmp_path, command, request):
    code, text = "\n".join(blocks(page, language)), page.read_text()
    if "../shared" in code and page.name in MEASUREMENTS:
        (tmp_path / "shared").symlink_to(request.getfixturevalue("recordings").parent)
    if "examples/" in code:
        (tmp_path / "work").mkdir()
        (tmp_path / "work" / "examples").symlink_to(ROOT / "examples")
    if language == "python":
        for line, file in re.findall(r"^(streamhoi sample \w+ (\S+).*)", text, re.MULTILINE):
            if file in code:
                run_as_newcomer(line, "sh", (), tmp_path, command).check_returncode()
    done = run_as_newcomer(code, language, extras_named(text), tmp_path, command)
    assert done.returncode == 0, done.stderr[-3000:]
    printed = set(map(str.rstrip, done.stdout.splitlines()))
    for block in blocks(page, language):
        shown = re.search(re.escape(block) + r"```\n\n```text\n([^`]*)```", text)
        assert set(shown[1].splitlines() if shown else ()) <= printed


def test_an_extra_that_a_page_does_not_name_is_missing(tmp_path, command):
    code = "from streamhoi import analysis; analysis.to_xgi([])"
    named, unnamed = (
        run_as_newcomer(code, "python", extras_named(text), tmp_path, command)
        for text in ("It needs the `plot` extra.", "Draw a `plot`. It needs the `web` extra.")
    )
    assert named.returncode == 0, named.stderr
    assert "needs the 'plot' extra" in unnamed.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_only_the_pages_of_measurements_name_the_recordings(page):
    assert page.name in MEASUREMENTS or "../shared" not in page.read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_tests_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    for test in re.findall(r"<!-- tested in ([\w./]+)", text):
        assert (ROOT / test).exists(), test


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_functions_arguments_are_given_in_their_order(page):
    for name, listed in re.findall(r"`(\w+)\((\w[^`]*)\)`", page.read_text()):
        function = getattr(streamhoi, name, None) or getattr(analysis, name, None)
        written = [re.match(r"\**(\w*)", each)[1] for each in listed.split(", ")]
        if inspect.isfunction(function):
            parameters = inspect.signature(function).parameters.values()
            real = [each.name for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD]
            shown = [each for each in written if each in real]
            assert shown == real[: len(shown)], f"{name}({listed})"
