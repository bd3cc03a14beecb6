"""Counts whose chance of finding a fault depends on what was done in each period, such as the tests that were run."""

from .estimation import fit_covariates
from .result import CovariateFit

__all__ = ["CovariateFit", "fit_covariates"]
