"""Solvers for Markov and semi-Markov models. docs/solvers.md gives the methods."""

from came.solvers.level_curves import LevelCurves
from came.solvers.mean_time import mean_time_to_loss
from came.solvers.phased.mission import PhaseStart
from came.solvers.sensitivity import Sensitivities, sensitivities
from came.solvers.solve import phase_starts, solve_model

__all__ = [
    "LevelCurves",
    "PhaseStart",
    "Sensitivities",
    "mean_time_to_loss",
    "phase_starts",
    "sensitivities",
    "solve_model",
]
