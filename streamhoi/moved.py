"""The paths and names that earlier releases offered, and where each is now."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

#: What went from one place to another, and kept its name. Paths are below `streamhoi`.
_TOGETHER = {
    ("analysis.", "analysis.simulation."): "demonstration motifs surrogates",
    ("analysis.", "analysis.tuning."): "baselines calibration evaluation sweep",
    ("cli.destinations:", "pipeline.destinations:"): (
        "STDOUT check_file_name format_name line_format remote_sink text_sink"
    ),
    ("core.", "core.base."): "arrays coded durations errors settings state",
    ("core.", "core.events."): "columns intake labels ordering",
    ("core.", "core.motifs."): (
        "adaptive diagnostics expectation method paper significance surroundings watchlist"
    ),
    ("core.", "core.motifs.counting."): (
        "counts layouts presence shortlist symbolizer tuples windows"
    ),
    ("core.", "core.numbering."): "alphabet hashing",
    ("core.", "core.results."): "bjs changes evidence hypergraph",
    ("sinks.", "presentation."): "escaping formats standing table",
    ("sinks.kafka.", "kafka.writing."): "changes dead_letters events ledger publisher",
    ("sources.", "sources.base."): "batches files held origin reading spool",
    ("sources.", "sources.parsing."): "cells dates labels memory numbers times",
    ("sources.", "sources.spikes."): "nwb phy",
    ("sources.", "sources.triggers."): "crossing_kernel prices signals trigger",
    ("sources.kafka.", "kafka.reading."): "arrays merge offsets patience records source",
    ("web.", "retired."): "histories journal",
}
#: Each old module, or "module:name", and where it is now. A name that went along with its module
#: needs no row.
MOVED = {
    **{old + x: new + x for (old, new), names in _TOGETHER.items() for x in names.split()},
    "analysis.history": "retired.spans",
    "analysis.words": "presentation.words",
    "analysis.words:is_ignored": "history.known:is_ignored",
    "cli.kafka:is_kafka": "pipeline.outputs:is_kafka",
    "cli.reading:build_reading": "pipeline.feed:build_reading",
    "core.base.gamma": "core.base.jit.gamma",
    "core.columns:Column": "core.events.columns:ColumnLike",
    "core.columns:read_events": "core.events.columns:events_from_columns",
    "core.compiling": "core.base.jit.kernels",
    "core.compiling:on_compile": "core.base.jit.ahead:on_compile",
    "core.diagnostics:Diagnostics": "core.motifs.diagnostics:MotifDiagnostics",
    "core.diagnostics:TOO_FEW_EVENTS": "core.events.notices:TOO_FEW_EVENTS",
    "core.engine:Figures": "core.motifs.scoreboard:Figures",
    "core.method:Standing": "core.motifs.method:StandingWords",
    "core.prefetch": "core.base.jit.prefetch",
    "core.settings:Method": "core.base.settings:MethodName",
    "core.settings:Options": "core.base.settings:DetectorOptions",
    "core.settings:Threshold": "core.base.settings:Thresholds",
    "core.significance:Budget": "core.motifs.significance:TupleBudget",
    **{f"core.stream:{x}": f"core.callbacks:{x}" for x in ("OnLate", "OnWarning", "warn")},
    "core.surroundings:ECHOES": "core.motifs.surroundings:BURST_PAIRS",
    "core.surroundings:Roster": "core.motifs.tuple_index:TupleIndex",
    "core.tuples:Occurrences": "core.motifs.counting.tuples:TupleOccurrences",
    "integrations.spark.columns:Layout": "integrations.spark.columns:ColumnTypes",
    "runtime.keys": "core.keys.detector",
    "sinks.kafka": "kafka",
    "sinks.receiver": "sinks.delivery.receiver",
    "sources.dates:parse_date": "retired.reading:parse_date",
    "sources.kafka": "kafka",
    "sources.kafka.address": "kafka.wire.address",
    "sources.npy": "sources.tables.npy",
    "sources.tables.streams:growing_chunks": "retired.reading:growing_chunks",
}

_PREFIX = "streamhoi."


class _OldPaths:
    """Finds and loads the modules that `MOVED` speaks of, and no others."""

    def __init__(self) -> None:
        self._former: dict[str, dict[str, str]] = {}
        for old, new in MOVED.items():
            module, _, name = old.partition(":")
            self._former.setdefault(_PREFIX + module, {}).update({name: new} if name else {})

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in self._former:
            return None
        if name.removeprefix(_PREFIX) in MOVED:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        # The module has stayed, and only some of its names have left.
        spec: Any = PathFinder.find_spec(name, path)
        run = spec.loader.exec_module

        def run_and_forward(module: ModuleType) -> None:
            run(module)
            _forward(module, self._former[name])

        spec.loader.exec_module = run_and_forward
        return spec  # type: ignore[no-any-return]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        sys.modules[old] = import_module(_PREFIX + MOVED[old.removeprefix(_PREFIX)])
        _forward(sys.modules[old], self._former[old])


def _forward(module: ModuleType, names: dict[str, str]) -> None:
    """Let `module` answer to `names` too. Their homes are imported only if they are asked for."""
    otherwise = vars(module).get("__getattr__")

    def find(name: str) -> Any:
        if name in names:
            home, _, new_name = names[name].partition(":")
            return getattr(import_module(_PREFIX + home), new_name)
        if otherwise:
            return otherwise(name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    if names:
        vars(module)["__getattr__"] = find


def keep_old_paths() -> None:
    """Make every path in `MOVED` import, and give the very objects that its new path gives."""
    sys.meta_path.insert(0, _OldPaths())
