"""Every command and example in the README and the docs runs, and every link leads somewhere.

A block that cannot run on its own follows `<!-- tested in FILE -->` or `<!-- not run: REASON -->`.
A `text` block right after one that runs is its output.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^(<!-- (?:tested in|not run:) .*-->\n+)?```(\w*)\n((?:.*\n)*?)```$", re.MULTILINE
)


def blocks(page, language):
    return [
        code
        for excuse, kind, code in BLOCK.findall(page.read_text())
        if kind == language and not excuse
    ]


@pytest.mark.parametrize(
    ("page", "language"),
    [(page, language) for page in PAGES for language in ("sh", "python") if blocks(page, language)],
    ids=lambda value: getattr(value, "name", value),
)
def test_examples_run(page, language, tmp_path, command, request):
    code = "\n".join(blocks(page, language))
    if "../shared" in code:
        (tmp_path / "shared").symlink_to(request.getfixturevalue("recordings").parent)
    folder = tmp_path / "work"
    folder.mkdir()
    (folder / "examples").symlink_to(ROOT / "examples")
    path = f"{Path(command).parent}{os.pathsep}{os.environ['PATH']}"
    shell = ["bash", "-eo", "pipefail"] if language == "sh" else [sys.executable]
    done = subprocess.run(
        [*shell, "-c", code],
        cwd=folder,
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    printed = set(map(str.rstrip, done.stdout.splitlines()))
    for block in blocks(page, language):
        shown = re.search(re.escape(block) + r"```\n\n```text\n([^`]*)```", page.read_text())
        assert set(shown[1].splitlines() if shown else ()) <= printed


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
