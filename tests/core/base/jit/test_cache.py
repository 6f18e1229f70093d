"""A kernel is compiled when it must be and only then, whatever has become of the cache or numba."""

import os
import subprocess
import sys

import pytest

KERNEL = """
import tuning
from helper import helper
from tuning import LADDER, LIMIT, Pair, Role
from streamhoi.core.base.jit.kernels import kernel

@kernel
def total():
    pair = Pair(100, 200)
    return LIMIT + tuning.STEP + LADDER[1] + Role.LEADER.value + pair.first + helper()
"""
HELPER = """
from tuning import DEEP
from streamhoi.core.base.jit.kernels import inner_kernel

@inner_kernel
def helper():
    return DEEP * 2
"""
TUNING = """
import enum, typing, numpy
LIMIT = 1
STEP = 2
DEEP = 3
UNUSED = 4
LADDER = numpy.array([0, 5])
Role = enum.IntEnum("Role", {"LEADER": 6})
Pair = typing.NamedTuple("Pair", [("first", int), ("second", int)])
"""
SCRIPT = "from outer import total; print(total(), len(total.stats.cache_misses))"


@pytest.fixture
def folder(tmp_path):
    for name, text in {"outer": KERNEL, "helper": HELPER, "tuning": TUNING}.items():
        (tmp_path / f"{name}.py").write_text(text)
    return tmp_path


def run(folder, script=SCRIPT, **environment):
    """What was printed, as words, and standard error."""
    plain = {"NUMBA_DISABLE_JIT": "0", "NUMBA_CACHE_DIR": "", "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=folder,
        env=os.environ | plain | {name: str(value) for name, value in environment.items()},
        capture_output=True,
        text=True,
    )
    return done.stdout.split(), done.stderr


def test_an_edit_in_any_file_recompiles_just_when_the_kernel_uses_it(folder):
    assert run(folder) == (["120", "1"], "")
    for file, old, new, printed in [
        ("tuning", "UNUSED = 4", "UNUSED = 5  # A comment.", ["120", "0"]),
        ("tuning", "LIMIT = 1", "LIMIT = 2", ["121", "1"]),
        ("tuning", "STEP = 2", "STEP = 3", ["122", "1"]),
        ("tuning", "DEEP = 3", "DEEP = 4", ["124", "1"]),
        ("tuning", "[0, 5]", "[0, 6]", ["125", "1"]),
        ("tuning", '"LEADER": 6', '"LEADER": 7', ["126", "1"]),
        ("tuning", '"first", int), ("second"', '"second", int), ("first"', ["226", "1"]),
        ("helper", "* 2", "* 3", ["230", "1"]),
    ]:
        path = folder / f"{file}.py"
        path.write_text(path.read_text().replace(old, new))
        assert run(folder) == (printed, ""), new
    assert len(list(folder.glob("__pycache__/*"))) == 1


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: b"",
        lambda data: data[:-1],
        lambda data: bytes(len(data)),
        lambda data: data[:999] + bytes([data[999] ^ 1]) + data[1000:],
    ],
    ids=["empty", "short", "zeros", "one bit"],
)
def test_a_damaged_file_heals(folder, spoil):
    run(folder)
    [file] = folder.glob("__pycache__/*")
    file.write_bytes(spoil(file.read_bytes()))
    assert [run(folder), run(folder)] == [(["120", "1"], ""), (["120", "0"], "")]


def test_the_users_cache_serves_where_the_package_cannot_be_written(folder):
    # A file where a folder would go stops even root from writing there.
    (folder / "__pycache__").touch()
    home = {"HOME": folder / "home", "XDG_CACHE_HOME": folder / "home"}
    assert [run(folder, **home), run(folder, **home)] == [(["120", "1"], ""), (["120", "0"], "")]


def test_a_cache_that_cannot_be_made_is_one_warning(folder):
    (blocked := folder / "blocked").touch()
    script = f"{SCRIPT}; from streamhoi.core.events.columns import read_times; read_times([0.5])"
    printed, said = run(folder, script, NUMBA_CACHE_DIR=blocked)
    assert printed == ["120", "1"]
    assert said.splitlines() == [
        f"Compiled kernels cannot be kept in {blocked}: Not a directory. Each run will compile "
        "them again. Set NUMBA_CACHE_DIR to a writable folder."
    ]


def test_a_full_disk_is_a_warning_and_what_is_cached_still_serves(folder):
    full = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99)); {SCRIPT}"
    printed, said = run(folder, full, NUMBA_CACHE_DIR=folder / "cache")
    assert (printed, "File too large" in said) == (["120", "1"], True)
    assert not any(path.is_file() for path in (folder / "cache").rglob("*"))
    run(folder, NUMBA_CACHE_DIR=folder / "cache")
    assert run(folder, full, NUMBA_CACHE_DIR=folder / "cache") == (["120", "0"], "")


@pytest.mark.parametrize(
    "move",
    [
        "del numba.misc.appdirs.AppDirs",
        "del numba.core.compiler.CompileResult._rebuild",
        "del numba.core.cpu.CPUTargetOptions.__base__._nrt",
    ],
)
def test_internals_that_have_moved_give_plain_compiling(folder, move):
    printed, said = run(folder, f"import numba; {move}; {SCRIPT}")
    assert printed == ["120", "1"]
    assert said.count("each run compiles them again") == len(said.splitlines()) == 1


@pytest.mark.parametrize(
    ("move", "message"),
    [
        ("del numba.extending.get_cython_function_address", "numba could not be loaded (Import"),
        ("del numba.core.compiler.compile_extra", "numba could not compile streamhoi."),
    ],
)
def test_a_numba_that_cannot_serve_is_a_clear_error(folder, move, message):
    script = f"import numba; {move}; from streamhoi.cli import main; main(['compile'])"
    _, said = run(folder, script, NUMBA_CACHE_DIR=folder)
    assert said.splitlines()[-1].startswith(f"Error: {message}")
    assert 'pip install "numba' in said
    assert "Traceback" not in said


def test_a_handle_goes_from_one_kernel_to_another_and_compiling_is_announced_once(folder):
    (folder / "streamhoi_post.py").write_text(
        "from streamhoi.core.compiling import kernel, on_compile\n"
        "from streamhoi.core.base.jit.handle import Handle\n"
        "on_compile(lambda: print('compiling'))\n"
        "@kernel\ndef pack(count): return Handle((count, 2.5))\n"
        "@kernel\ndef unpack(handle): return handle.contents\n"
    )
    script = "from streamhoi_post import pack, unpack; print(*unpack(pack(3)))"
    assert run(folder, script) == (["compiling", "3", "2.5"], "")


def test_arguments_that_a_declared_signature_can_take_need_no_other(folder):
    script = """
import numpy as np
from streamhoi.core.motifs.counting.counts import count_above
counts = np.arange(6.0)
print(count_above(counts, 1.0, 2.0), count_above(counts, 1, np.float32(2)))
print(count_above(counts[::2], True, 0), len(count_above.signatures))
"""
    assert run(folder, script, NUMBA_CACHE_DIR=folder) == (["3", "3", "2", "2"], "")


def test_a_kernel_can_be_sent_to_another_process_as_numbas_can(folder):
    run(folder, "import pickle, outer; open('sent', 'wb').write(pickle.dumps(outer.total))")
    assert run(folder, "import pickle; print(pickle.load(open('sent', 'rb'))())") == (["120"], "")
