"""Simulation, held-out checks and the average effect."""

from crt_conformal.evaluate.average import average_effects, intracluster_correlation
from crt_conformal.evaluate.designs import simulate_clusters
from crt_conformal.evaluate.diagnostics import covariate_gain, split_sensitivity, width_by_alpha
from crt_conformal.evaluate.holdout import hold_out
from crt_conformal.evaluate.planner import attainable_levels
from crt_conformal.evaluate.simulation import simulate, summarise
from crt_conformal.evaluate.study import Study

__all__ = [
    "Study",
    "attainable_levels",
    "average_effects",
    "covariate_gain",
    "hold_out",
    "intracluster_correlation",
    "simulate",
    "simulate_clusters",
    "split_sensitivity",
    "summarise",
    "width_by_alpha",
]
