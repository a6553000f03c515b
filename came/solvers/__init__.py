"""Solvers for Markov and semi-Markov models. docs/solvers.md gives the methods."""

from came.solvers.solution import Bounds, Solution
from came.solvers.solve import phase_starts, solve_model

__all__ = ["Bounds", "Solution", "phase_starts", "solve_model"]
