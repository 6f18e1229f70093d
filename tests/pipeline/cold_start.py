"""Runs the command as if the cache were empty, and prints the kernels that came too late.

Compiling for each test would take too long. So a full cache is said to be empty, and whatever is
then loaded from it is what would have been compiled.
"""

import json
import sys

from streamhoi.analysis.simulation import demonstration
from streamhoi.cli import main
from streamhoi.core.base.jit.ahead import on_compile
from streamhoi.core.base.jit.cache import KernelCache
from streamhoi.core.base.jit.dispatcher import TunedDispatcher
from streamhoi.pipeline.feed import Feed

seen = {"before": [], "after": [], "opened": False, "compiled": False}


def hear(owner, name, note):
    original = getattr(owner, name)

    def heard(*arguments, **options):
        note(*arguments)
        return original(*arguments, **options)

    setattr(owner, name, heard)


def note_load(cache, *_):
    kernel = cache._kernel
    seen["after" if seen["opened"] else "before"].append(f"{kernel.__module__}.{kernel.__name__}")


def pretend_that_nothing_is_cached():
    TunedDispatcher.is_cached = lambda kernel, signature: False
    on_compile(lambda: seen.update(compiled=True))
    hear(KernelCache, "load_overload", note_load)
    return seen


if __name__ == "__main__":
    pretend_that_nothing_is_cached()
    hear(Feed, "open", lambda *_: seen.update(opened=True))
    hear(demonstration, "demonstration_feed", lambda *_: seen.update(opened=True))
    status = main(sys.argv[1:], standalone_mode=False)
    print(json.dumps(seen))
    sys.exit(status)
