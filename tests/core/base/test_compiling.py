"""Kernels are compiled when they must be, and can hand their results to each other."""

import os
import subprocess
import sys

HEAD = "from streamhoi.core.base.compiling import inner_kernel, lean_kernel\n"


def test_an_edit_in_another_file_is_noticed(tmp_path):
    (tmp_path / "outer.py").write_text(
        f"{HEAD}from inner import inner\n@lean_kernel\ndef outer(): return inner()"
    )
    script = "from outer import outer; print(outer(), len(outer.stats.cache_hits))"
    printed = []
    for number in (1, 1, 22):
        (tmp_path / "inner.py").write_text(f"{HEAD}@inner_kernel\ndef inner(): return {number}")
        command, compiled = [sys.executable, "-c", script], os.environ | {"NUMBA_DISABLE_JIT": "0"}
        printed.append(subprocess.check_output(command, cwd=tmp_path, env=compiled, text=True))
    assert printed == ["1 0\n", "1 1\n", "22 0\n"]


def test_a_parcel_goes_from_one_kernel_to_another_and_its_compiling_is_announced_once(tmp_path):
    (tmp_path / "streamhoi_post.py").write_text(
        "from streamhoi.core.base.compiling import kernel, on_compile\n"
        "from streamhoi.core.base.parcel import Parcel\n"
        "on_compile(lambda: print('compiling'))\n"
        "@kernel\ndef pack(count): return Parcel((count, 2.5))\n"
        "@kernel\ndef unpack(parcel): return parcel.contents\n"
    )
    script = "from streamhoi_post import pack, unpack; print(*unpack(pack(3)))"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "0", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", script]
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert printed.split() == ["compiling", "3", "2.5"]
