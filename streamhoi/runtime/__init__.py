"""The loop that joins a source, a detector and sinks, with its checkpoints and metrics.

It may import the core, the sources, history/ and the sinks.
"""

from typing import TYPE_CHECKING

from streamhoi.core.base.exports import on_first_use

if TYPE_CHECKING:
    from streamhoi.runtime.checkpoints import Checkpoints
    from streamhoi.runtime.loop import Step, watch
    from streamhoi.runtime.pacing import Paced
    from streamhoi.runtime.recordings import Recordings
    from streamhoi.runtime.rejects import Rejects
    from streamhoi.runtime.shutdown import stop_on_signals

__all__ = ["Checkpoints", "Paced", "Recordings", "Rejects", "Step", "stop_on_signals", "watch"]

# `streamhoi --help` need not wait for numba.
__getattr__, __dir__ = on_first_use(__name__)
