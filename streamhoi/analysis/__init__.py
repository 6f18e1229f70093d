"""Simulation, the analyses of the paper, exports and pictures.

It may import the core, the sources, history/, presentation/ and the runtime. The files here serve
the folders.
"""

from typing import TYPE_CHECKING

from streamhoi.core.base.exports import on_first_use

if TYPE_CHECKING:
    from streamhoi.analysis.export import to_graphml, to_hif, to_networkx, to_pandas, to_xgi
    from streamhoi.analysis.links import group_structure
    from streamhoi.analysis.measures import (
        centrality,
        degrees,
        jaccard,
        order_shares,
        overlap,
        share_within,
    )
    from streamhoi.analysis.occurrences import find_occurrences, occurrence_table
    from streamhoi.analysis.plots.beliefs import plot_beliefs
    from streamhoi.analysis.plots.curves import plot_curves
    from streamhoi.analysis.plots.hypergraph import plot_hypergraph
    from streamhoi.analysis.plots.occurrences import plot_occurrences
    from streamhoi.analysis.plots.raster import plot_raster
    from streamhoi.analysis.plots.structure import plot_structure
    from streamhoi.analysis.plots.sweep import plot_sweep
    from streamhoi.analysis.plots.timeline import plot_timeline
    from streamhoi.analysis.report.report import Report
    from streamhoi.analysis.simulation.motifs import MotifSequence, plant_motifs
    from streamhoi.analysis.tuning.baselines import shuffle_thresholds, z_scores
    from streamhoi.analysis.tuning.calibration import calibrate
    from streamhoi.analysis.tuning.evaluation import Curves, Evaluation, curves, evaluate
    from streamhoi.analysis.tuning.sweep import Sweep, sweep_dt, sweep_within
    from streamhoi.history.activity import Activity

__all__ = [
    "Activity",
    "Curves",
    "Evaluation",
    "MotifSequence",
    "Report",
    "Sweep",
    "calibrate",
    "centrality",
    "curves",
    "degrees",
    "evaluate",
    "find_occurrences",
    "group_structure",
    "jaccard",
    "occurrence_table",
    "order_shares",
    "overlap",
    "plant_motifs",
    "plot_beliefs",
    "plot_curves",
    "plot_hypergraph",
    "plot_occurrences",
    "plot_raster",
    "plot_structure",
    "plot_sweep",
    "plot_timeline",
    "share_within",
    "shuffle_thresholds",
    "sweep_dt",
    "sweep_within",
    "to_graphml",
    "to_hif",
    "to_networkx",
    "to_pandas",
    "to_xgi",
    "z_scores",
]

# Most of these modules need a heavy or an optional library.
__getattr__, __dir__ = on_first_use(__name__)
