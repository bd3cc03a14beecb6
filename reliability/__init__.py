"""Software reliability models on arrays. Only the names listed here are public."""

from .assessment import (
    GoodnessOfFit,
    Prequential,
    TrendTest,
    goodness_of_fit,
    laplace_test,
    mil_hdbk_189_test,
    prequential,
)
from .comparison import Comparison, compare
from .covariates import CovariateFit, fit_covariates
from .data import Failures
from .fitting import Fit, fit
from .forecasting import Forecast, forecast
from .growth_curve import GrowthCurve
from .plotting import plot
from .registry import model_names
from .repair import BacklogForecast, RepairFit, fit_repair, forecast_backlog
from .simulation import Simulated, simulate
from .slices import break_down, compare_releases
from .specified import Specified, specify
from .stages import Stage, StagedFit, fit_stages
from .survival import LifeTable, SeriesSystem, SurvivalCurve, fit_survival, life_table, survival_curve
from .verdict import Verdict, judge

__all__ = [
    "BacklogForecast",
    "Comparison",
    "CovariateFit",
    "Failures",
    "Fit",
    "Forecast",
    "GoodnessOfFit",
    "GrowthCurve",
    "LifeTable",
    "Prequential",
    "RepairFit",
    "SeriesSystem",
    "Simulated",
    "Specified",
    "Stage",
    "StagedFit",
    "SurvivalCurve",
    "TrendTest",
    "Verdict",
    "break_down",
    "compare",
    "compare_releases",
    "fit",
    "fit_covariates",
    "fit_repair",
    "fit_stages",
    "fit_survival",
    "forecast",
    "forecast_backlog",
    "goodness_of_fit",
    "judge",
    "laplace_test",
    "life_table",
    "mil_hdbk_189_test",
    "model_names",
    "plot",
    "prequential",
    "simulate",
    "specify",
    "survival_curve",
]
