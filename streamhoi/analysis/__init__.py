"""Simulation, the analyses of the paper, exports and pictures."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from streamhoi.analysis.baselines import shuffle_thresholds, z_scores
    from streamhoi.analysis.evaluation import Curves, Evaluation, curves, evaluate
    from streamhoi.analysis.export import to_graphml, to_hif, to_networkx, to_pandas, to_xgi
    from streamhoi.analysis.measures import (
        centrality,
        degrees,
        jaccard,
        order_shares,
        overlap,
        share_within,
    )
    from streamhoi.analysis.motifs import MotifSequence, plant_motifs
    from streamhoi.analysis.occurrences import find_occurrences
    from streamhoi.analysis.plots.beliefs import plot_beliefs
    from streamhoi.analysis.plots.curves import plot_curves
    from streamhoi.analysis.plots.hypergraph import plot_hypergraph
    from streamhoi.analysis.plots.raster import plot_raster
    from streamhoi.analysis.plots.sweep import plot_sweep
    from streamhoi.analysis.plots.timeline import plot_timeline
    from streamhoi.analysis.report.report import Report
    from streamhoi.analysis.sweep import Sweep, sweep_dt

__all__ = [
    "Curves",
    "Evaluation",
    "MotifSequence",
    "Report",
    "Sweep",
    "centrality",
    "curves",
    "degrees",
    "evaluate",
    "find_occurrences",
    "jaccard",
    "order_shares",
    "overlap",
    "plant_motifs",
    "plot_beliefs",
    "plot_curves",
    "plot_hypergraph",
    "plot_raster",
    "plot_sweep",
    "plot_timeline",
    "share_within",
    "shuffle_thresholds",
    "sweep_dt",
    "to_graphml",
    "to_hif",
    "to_networkx",
    "to_pandas",
    "to_xgi",
    "z_scores",
]

# Names are imported on first use: most of these modules need a heavy or an optional library.
_NAMES = {
    "baselines": ("shuffle_thresholds", "z_scores"),
    "evaluation": ("Curves", "Evaluation", "curves", "evaluate"),
    "export": ("to_graphml", "to_hif", "to_networkx", "to_pandas", "to_xgi"),
    "measures": ("centrality", "degrees", "jaccard", "order_shares", "overlap", "share_within"),
    "motifs": ("MotifSequence", "plant_motifs"),
    "occurrences": ("find_occurrences",),
    "plots.beliefs": ("plot_beliefs",),
    "plots.curves": ("plot_curves",),
    "plots.hypergraph": ("plot_hypergraph",),
    "plots.raster": ("plot_raster",),
    "plots.sweep": ("plot_sweep",),
    "plots.timeline": ("plot_timeline",),
    "report.report": ("Report",),
    "sweep": ("Sweep", "sweep_dt"),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
