"""How long bugs stay open, how many are open, and how many of those will turn out to be no bugs."""

from .backlog import BacklogForecast, forecast_backlog
from .time_to_close import RepairFit, fit_repair

__all__ = ["BacklogForecast", "RepairFit", "fit_repair", "forecast_backlog"]
