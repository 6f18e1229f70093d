"""Fixtures for every test, the order of the files, and the rule that CI skips nothing."""

import logging
import os
import sysconfig
from pathlib import Path

import numba
import pytest
from hypothesis import HealthCheck, settings
from numba.core.registry import CPUDispatcher

from streamhoi.core.base.jit.kernels import KERNELS
from streamhoi.core.base.jit.signatures import STORED_TYPES, signatures
from tests.warming import warm_up

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"
#: A worker takes a file at a time. These go first, so that no worker ends long after the others.
LONGEST_FILES = [
    "tests/integrations/test_spark.py",
    "tests/test_docs.py",
    "tests/pipeline/test_compiling.py",
    "tests/cli/test_compile.py",
    "tests/kafka/wire/test_cluster.py",
    "tests/kafka/writing/test_sink.py",
    "tests/sinks/test_webhook.py",
    "tests/web/test_page.py",
    "tests/web/test_groups_page.py",
    "tests/test_install.py",
]


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings, which are not the project's to ship."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the recordings in ../shared/data")
    return SHARED / "data"


@pytest.fixture(scope="session")
def command():
    """The installed `streamhoi` command."""
    return str(Path(sysconfig.get_path("scripts")) / "streamhoi")


@pytest.fixture(autouse=True)
def _only_declared_signatures(monkeypatch):
    """A kernel that is called with other types would be compiled in the middle of a user's run."""
    compile_for, undeclared = CPUDispatcher._compile_for_args, []

    def check(kernel, *arguments):
        if kernel in KERNELS:
            given = tuple(map(numba.typeof, arguments))
            if not any(given in signatures(kernel.py_func, stored) for stored in STORED_TYPES):
                undeclared.append((kernel.__module__, kernel.__name__, given))
        return compile_for(kernel, *arguments)

    monkeypatch.setattr(CPUDispatcher, "_compile_for_args", check)
    yield
    assert undeclared == []


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    if not os.environ.get("NUMBA_DISABLE_JIT"):
        warm_up()


def pytest_collection_modifyitems(items):
    places = {file: place for place, file in enumerate(LONGEST_FILES)}
    items.sort(key=lambda item: places.get(item.nodeid.partition("::")[0], len(places)))


def pytest_runtest_call(item):
    # pytest lends its one handler to PySpark's loggers too, which set it to write JSON. They do
    # so at the start of each phase of every later test, so a fixture would come too early.
    if caplog := getattr(item, "funcargs", {}).get("caplog"):
        caplog.handler.setFormatter(logging.Formatter("%(levelname)s %(name)s %(message)s"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_if_skipped_in_ci((yield))


def _fail_if_skipped_in_ci(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"CI allows no skips: {report.longrepr}"
    return report
