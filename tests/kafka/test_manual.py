"""The examples in docs/kafka.md, against the broker."""

import os
import re
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).resolve().parents[2] / "docs/kafka.md"


def test_the_command_and_python_write_the_same_changes(broker, command, tmp_path):
    for name in ("in", "out", "changes"):
        broker.topic(name=name)
    text = PAGE.read_text().replace("127.0.0.1:9092", broker.address)
    path = {"PATH": f"{Path(command).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code in re.findall(r"test_manual.py -->\n```(\w+)\n(.*?)```", text, re.DOTALL):
        runner = ["sh", "-ec"] if language == "sh" else [sys.executable, "-c"]
        subprocess.run([*runner, code], cwd=tmp_path, env=os.environ | path, check=True)
    assert broker.read("out") == broker.read("changes") != []
