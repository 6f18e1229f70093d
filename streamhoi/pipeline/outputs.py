"""A guard against writing over the input, or over another output."""

import os
from pathlib import Path

from streamhoi.core.base.errors import InputError


class Outputs:
    """The files and topics that a run writes, given the `inputs` that it reads."""

    def __init__(self, inputs: tuple[str, ...]) -> None:
        self._inputs = inputs
        self._claimed: set[Path] = set()

    def spare(self, path: Path) -> None:
        """Hear of one more file that is read."""
        self._inputs += (str(path),)

    def claim(self, output: str | Path) -> None:
        """Refuse an output that is the input, or that was claimed before."""
        if "://" in str(output):
            topic = str(output).split("?")[0]
            if is_kafka(topic) and topic in [each.split("?")[0] for each in self._inputs]:
                raise InputError(f"{topic} is the input, and would feed on itself. Name another.")
            return
        path = Path(output).resolve()
        inputs = filter(os.path.isfile, self._inputs)
        if path.is_file() and any(map(path.samefile, inputs)):
            raise InputError(f"{output} is the input, and would be overwritten. Name another file.")
        if path in self._claimed:
            raise InputError(f"{output} is named twice. Give each output a file of its own.")
        self._claimed.add(path)


def is_kafka(spec: str) -> bool:
    """Whether an input or a destination names a topic."""
    return spec.lower().startswith("kafka://")
