"""The published tables. Columns may be added; none may be renamed, retyped or removed."""

# Importing a table declares it. They are in the order of the data dictionary.
# ruff: noqa: F401, I001
from .declaration import TABLES, Row, conform
from .reports import Bug, FailureTime, MonthlyCount
from .fits import FitRow, Headline, StageRow
from .evidence import EvidenceRow
from .signals import Release, SignalMonth
from .exposure import ExposureMonth
from .breakdowns import BreakdownRow, ReleaseLine, ReleasePoint
from .forecasts import Backtest, ForecastRow, ForecastStep
from .backlog import BacklogForecastRow, BacklogMonth, ClosedShare, ClosingFlag, UntriagedReport
from .quality import FieldValue, Flag
from .curves import CumulativePoint, GapRun, MtbfPoint, PeriodCount
from .survival import SurvivalFit, SurvivalMonth
from .packages import PackageRow
from .runs import Alert, RunRow
from .findings import Findings

SCHEMAS = {name: kind.schema for name, kind in TABLES.items()}
