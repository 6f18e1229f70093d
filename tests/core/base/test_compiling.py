"""A cached kernel is compiled again when a kernel that it calls has changed."""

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
