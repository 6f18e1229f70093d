"""The wheel and an install from a git URL run outside the checkout, as the README says."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from streamhoi import __version__

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text()
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
# The dependencies and the build backend are those of the tests, so that no network is needed.
ALONE = ["--no-deps", "--no-build-isolation", "--no-index"]


def files_under(folder):
    return {
        path.relative_to(folder)
        for path in folder.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone")
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "streamhoi", folder / "streamhoi", ignore=ignore)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def from_wheel(clone, tmp_path_factory):
    target = tmp_path_factory.mktemp("installed")
    subprocess.run([*PIP, "wheel", *ALONE, "--wheel-dir", clone / "dist", clone], check=True)
    subprocess.run([*PIP, "install", *ALONE, "--target", target, *clone.glob("dist/*")], check=True)
    return target


def lend_kernels(package, *, but):
    """Copy the checkout's compiled kernels. One is used only if its code is the very same."""
    for path in (ROOT / "streamhoi").rglob("*.nbc"):
        copy = package / path.relative_to(ROOT / "streamhoi")
        if not copy.is_relative_to(but):
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)


def shell(script, installed, folder):
    path = f"{installed / 'bin'}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=folder,
        env=os.environ | {"PATH": path, "PYTHONPATH": str(installed), "NUMBA_CACHE_DIR": ""},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_the_wheel_holds_the_whole_package(from_wheel):
    assert files_under(from_wheel / "streamhoi") == files_under(ROOT / "streamhoi")
    assert (from_wheel / "streamhoi" / "py.typed").exists()


def test_the_readme_starts_from_the_wheel(from_wheel, tmp_path):
    demo = re.search(r"^pip install \. && (.*)", README, re.MULTILINE)[1]
    uncompiled = from_wheel / "streamhoi" / "core" / "events"
    lend_kernels(from_wheel / "streamhoi", but=uncompiled)
    output = shell(demo, from_wheel, tmp_path)
    assert "Compiling" in output
    assert any(uncompiled.rglob("*.nbc")), "the checkout ran, not the wheel"
    assert re.search(r"^false alarms +0 +0$", output, re.MULTILINE)

    commands = re.findall(r"^streamhoi (?:sample|watch) .*", README, re.MULTILINE)
    shown = re.search(re.escape(commands[-1]) + r"\n```\s+```text\n([^`]*)```", README)[1]
    output = shell("\n".join(commands), from_wheel, tmp_path)
    assert set(shown.splitlines()) <= set(map(str.rstrip, output.splitlines()))


def test_the_version_is_the_same_everywhere(from_wheel, tmp_path):
    assert shell("streamhoi --version", from_wheel, tmp_path) == f"streamhoi {__version__}\n"
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__
    assert re.search(r"^## (\d.*)", (ROOT / "CHANGELOG.md").read_text(), re.M)[1] == __version__


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_git_url_installs_the_same(clone, from_wheel, tmp_path):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "Start"]):
        subprocess.run(["git", *step], cwd=clone, check=True, capture_output=True)
    target = tmp_path / "installed"
    url = f"git+{clone.as_uri()}"
    subprocess.run([*PIP, "install", *ALONE, "--target", target, url], check=True)
    assert files_under(target / "streamhoi") == files_under(from_wheel / "streamhoi")
    assert "watch" in shell("streamhoi --help", target, tmp_path)
