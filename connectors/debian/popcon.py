"""A package's installs, from Debian's popularity contest."""

import re
from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from statistics import fmean
from typing import Literal

from pydantic import Field, field_validator

from ..errors import SourceError
from ..http import HttpClient, HttpSettings
from ..http.values import member
from ..signals import SignalConnector, Signals
from ..signals.months import first_day, month_after, month_of

#: A machine that has the package is counted under just one of these.
_KINDS = ("vote", "old", "recent", "no_files")
#: No figures are older than this.
_FIRST_MONTH = "2004-01"
#: The figures of a month's last days take this long to appear.
_DELAY = timedelta(days=2)
_CHECKED = timedelta(days=30)


class PopconSettings(HttpSettings):
    """Gives `installs`: how many of the machines in Debian's popularity contest have a package, on an average day."""

    type: Literal["popcon"] = Field("popcon", description="Which connector reads this signal.")
    url: str = Field("https://qa.debian.org/cgi-bin/popcon-data", description="Where the figures are served.")
    package: str = Field(description="A binary package.")

    @field_validator("package")
    @classmethod
    def _package_name(cls, name: str) -> str:
        if not re.fullmatch(r"[a-z0-9][a-z0-9+.-]+", name := name.strip().lower()):
            raise ValueError("must be the name of one binary package, such as apt")
        return name


class PopconSignal(SignalConnector[PopconSettings]):
    """Its cursor holds `next`, the first month that has not been read. Nothing is asked until that month is over."""

    settings_model = PopconSettings

    @property
    def name(self) -> str:
        return f"popcon:{self.settings.package}"

    @property
    def identity(self) -> str:
        return f"{self.name}#{self.settings.url}"

    def fetch(self, known: Signals) -> Signals:
        first, stop = known.cursor.get("next", _FIRST_MONTH), month_of(datetime.now(UTC) - _DELAY)
        if first >= stop:
            return known
        by_month = defaultdict(list)
        for day, installs in self._installs(first_day(first), first_day(stop)).items():
            if first <= day[:7] < stop:
                by_month[day[:7]].append(installs)
        months = dict(known.monthly.get("installs", {}))
        months |= {month: round(fmean(days), 1) for month, days in by_month.items()}
        if not months:
            raise self._unknown()
        return Signals({"installs": months}, cursor={"next": month_after(max(months))})

    def check(self) -> str:
        today = datetime.now(UTC).date()
        if not (days := self._installs(today - _CHECKED, today)):
            raise self._unknown()
        return f"{days[max(days)]:,} installs on {max(days)}"

    def _installs(self, first: date, last: date) -> dict[str, int]:
        """By day. A day on which no machine at all is counted is a gap in the survey."""
        params = {"packages": self.settings.package, "from_date": first, "to_date": last}
        with HttpClient(self.settings, self.context) as client:
            reply = client.request(self.settings.url, params)
        if reply.status != 200:
            raise reply.failure("Check `url`.")
        answer = reply.json()
        days = member(answer, self.settings.package) or {}
        if not (isinstance(answer, dict) and isinstance(days, dict)):
            raise SourceError(f"{reply.where} did not answer with figures by package and day. Check `url`.")
        totals = {}
        for day, figures in days.items():
            counts = [member(figures, kind) for kind in _KINDS]
            whole = all(re.fullmatch(r"[0-9]{1,9}", str(count)) for count in counts)
            if whole and re.fullmatch(r"[0-9]{4}-(0[1-9]|1[0-2])-[0-9]{2}", day):
                totals[day] = sum(map(int, counts))
        return {day: total for day, total in totals.items() if total}

    def _unknown(self) -> SourceError:
        return SourceError(
            f"The popularity contest has no figures for {self.settings.package}. Check that `package` names a binary "
            "package, and not its source."
        )
