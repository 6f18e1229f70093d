"""The paths and names that earlier releases offered, and where each is now."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

#: Each old module, or "module:name", and where it is now. Paths are below `streamhoi`.
#: A name that went along with its module needs no row.
MOVED = {
    "analysis.baselines": "analysis.tuning.baselines",
    "analysis.calibration": "analysis.tuning.calibration",
    "analysis.demonstration": "analysis.simulation.demonstration",
    "analysis.evaluation": "analysis.tuning.evaluation",
    "analysis.motifs": "analysis.simulation.motifs",
    "analysis.surrogates": "analysis.simulation.surrogates",
    "analysis.sweep": "analysis.tuning.sweep",
    "analysis.words": "presentation.words",
    "analysis.words:is_ignored": "history.known:is_ignored",
    "cli.destinations:STDOUT": "pipeline.destinations:STDOUT",
    "cli.destinations:check_file_name": "pipeline.destinations:check_file_name",
    "cli.destinations:format_name": "pipeline.destinations:format_name",
    "cli.destinations:line_format": "pipeline.destinations:line_format",
    "cli.destinations:remote_sink": "pipeline.destinations:remote_sink",
    "cli.destinations:text_sink": "pipeline.destinations:text_sink",
    "cli.kafka:is_kafka": "pipeline.outputs:is_kafka",
    "cli.reading:build_reading": "pipeline.feed:build_reading",
    "core.adaptive": "core.motifs.adaptive",
    "core.alphabet": "core.numbering.alphabet",
    "core.arrays": "core.base.arrays",
    "core.base.gamma": "core.base.jit.gamma",
    "core.bjs": "core.results.bjs",
    "core.changes": "core.results.changes",
    "core.coded": "core.base.coded",
    "core.columns": "core.events.columns",
    "core.columns:Column": "core.events.columns:ColumnLike",
    "core.columns:read_events": "core.events.columns:events_from_columns",
    "core.compiling": "core.base.jit.kernels",
    "core.compiling:on_compile": "core.base.jit.ahead:on_compile",
    "core.counts": "core.motifs.counting.counts",
    "core.diagnostics": "core.motifs.diagnostics",
    "core.diagnostics:Diagnostics": "core.motifs.diagnostics:MotifDiagnostics",
    "core.durations": "core.base.durations",
    "core.engine:Figures": "core.motifs.scoreboard:Figures",
    "core.errors": "core.base.errors",
    "core.evidence": "core.results.evidence",
    "core.expectation": "core.motifs.expectation",
    "core.hashing": "core.numbering.hashing",
    "core.hypergraph": "core.results.hypergraph",
    "core.intake": "core.events.intake",
    "core.labels": "core.events.labels",
    "core.layouts": "core.motifs.counting.layouts",
    "core.method": "core.motifs.method",
    "core.method:Standing": "core.motifs.method:StandingWords",
    "core.ordering": "core.events.ordering",
    "core.paper": "core.motifs.paper",
    "core.prefetch": "core.base.jit.prefetch",
    "core.presence": "core.motifs.counting.presence",
    "core.settings": "core.base.settings",
    "core.settings:Method": "core.base.settings:MethodName",
    "core.settings:Options": "core.base.settings:DetectorOptions",
    "core.settings:Threshold": "core.base.settings:Thresholds",
    "core.shortlist": "core.motifs.counting.shortlist",
    "core.significance": "core.motifs.significance",
    "core.significance:Budget": "core.motifs.significance:TupleBudget",
    "core.state": "core.base.state",
    "core.surroundings": "core.motifs.surroundings",
    "core.surroundings:ECHOES": "core.motifs.surroundings:BURST_PAIRS",
    "core.surroundings:Roster": "core.motifs.tuple_index:TupleIndex",
    "core.symbolizer": "core.motifs.counting.symbolizer",
    "core.tuples": "core.motifs.counting.tuples",
    "core.tuples:Occurrences": "core.motifs.counting.tuples:TupleOccurrences",
    "core.watchlist": "core.motifs.watchlist",
    "core.windows": "core.motifs.counting.windows",
    "integrations.spark.columns:Layout": "integrations.spark.columns:ColumnTypes",
    "runtime.keys": "core.keys.detector",
    "sinks.escaping": "presentation.escaping",
    "sinks.formats": "presentation.formats",
    "sinks.kafka": "kafka",
    "sinks.kafka.changes": "kafka.writing.changes",
    "sinks.kafka.dead_letters": "kafka.writing.dead_letters",
    "sinks.kafka.events": "kafka.writing.events",
    "sinks.kafka.ledger": "kafka.writing.ledger",
    "sinks.kafka.publisher": "kafka.writing.publisher",
    "sinks.receiver": "sinks.delivery.receiver",
    "sinks.standing": "presentation.standing",
    "sinks.table": "presentation.table",
    "sources.batches": "sources.base.batches",
    "sources.cells": "sources.parsing.cells",
    "sources.crossing_kernel": "sources.triggers.crossing_kernel",
    "sources.dates": "sources.parsing.dates",
    "sources.files": "sources.base.files",
    "sources.held": "sources.base.held",
    "sources.kafka": "kafka",
    "sources.kafka.address": "kafka.wire.address",
    "sources.kafka.arrays": "kafka.reading.arrays",
    "sources.kafka.merge": "kafka.reading.merge",
    "sources.kafka.offsets": "kafka.reading.offsets",
    "sources.kafka.patience": "kafka.reading.patience",
    "sources.kafka.records": "kafka.reading.records",
    "sources.kafka.source": "kafka.reading.source",
    "sources.labels": "sources.parsing.labels",
    "sources.memory": "sources.parsing.memory",
    "sources.npy": "sources.tables.npy",
    "sources.numbers": "sources.parsing.numbers",
    "sources.nwb": "sources.spikes.nwb",
    "sources.origin": "sources.base.origin",
    "sources.phy": "sources.spikes.phy",
    "sources.prices": "sources.triggers.prices",
    "sources.reading": "sources.base.reading",
    "sources.signals": "sources.triggers.signals",
    "sources.spool": "sources.base.spool",
    "sources.tables.streams:growing_chunks": "sources.rotation:growing_chunks",
    "sources.times": "sources.parsing.times",
    "sources.trigger": "sources.triggers.trigger",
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
