"""The pages, from their templates. Jinja escapes every value; only this package's own assets go in as they are."""

import base64
import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from bugtide.reliability.months import last_day

from ..tables import Backtest, FieldValue, PackageRow
from ..wording import phrases
from ..wording.closing import closing_caveats, median_words, open_words
from ..wording.figures import counted, plain
from ..wording.flags import by_field, fate, words_for
from ..wording.overview import STATES, Overview
from ..wording.sentence import sentence
from ..wording.verdict import VERDICT_WORDS
from . import backtests, closing, sections, vega
from .badge import badge
from .charts import SPARK_PERIODS, chart_data, sparkline
from .evidence import comparison
from .exposure import exposure_data
from .slugs import slug
from .where import release_data, where


@dataclass(frozen=True)
class Entry:
    """A project's row in the portfolio, which is all that is kept of it once its page is written."""

    name: str
    state: str
    verdict: str
    needs_attention: bool
    is_old: bool
    html: Markup
    backtests: Sequence[Backtest]

    @property
    def urgency(self) -> tuple[bool, int, bool, str]:
        return not self.needs_attention, STATES.index(self.state), self.is_old, self.name.casefold()


@cache
def _source(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")


def _project_script() -> str:
    charts = ("charts.js", "exposure.js", "closing.js", "releases.js")
    parts = "\n".join(_source(name) for name in ("formats.js", "marks.js", *charts, "project.js"))
    return f'(() => {{\n"use strict";\n{parts}}})();\n'


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()


@cache
def own_assets() -> dict[str, str]:
    """The style and script that project pages share, by file name. A name changes with its content."""
    assets = {"css": _source("report.css"), "js": _project_script()}
    return {f"report-{_digest(text).hex()[:8]}.{kind}": text for kind, text in assets.items()}


def _shown(value: object) -> object:
    """Characters that could reorder or hide the text around them are spelt out."""
    return plain(value) if type(value) is str and not value.isprintable() else value


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=FunctionLoader(_source),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals |= {"say": phrases, "counted": counted, "last_day": last_day, "parameters": sections.parameters}
    environment.globals |= {one.__name__: one for one in (open_words, median_words, closing_caveats)}
    environment.globals["VERDICTS"] = VERDICT_WORDS
    environment.filters |= {"n": "{:,}".format, "fate": fate, "slug": slug, "words": words_for}
    return environment


def _render(template: str, *, scripts: Sequence[str] = (), linked: bool = False, **values: Any) -> str:
    """The page may run the `scripts` that are put into it, and its sibling assets if it is `linked`, and no other."""
    allowed = [f"'sha256-{base64.b64encode(_digest(script)).decode()}'" for script in scripts]
    siblings = "'self' file:" if linked else ""
    policy = (
        f"default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src 'unsafe-inline' {siblings};"
        f" script-src {' '.join(allowed)} {siblings}"
    )
    style, script = own_assets()
    return (
        _templates()
        .get_template(template)
        .render(
            values,
            policy=policy,
            scripts=[Markup(script) for script in scripts],
            style=None if linked else Markup(_source("report.css")),
            links={"style": style, "scripts": [vega.bundle_name(), script]} if linked else None,
        )
    )


def project_page(overview: Overview, *, alone: bool = False, notes: Sequence[str] = ()) -> str:
    """A page that stands `alone` holds its scripts and style, and has no portfolio to link to."""
    image = badge(overview)
    return _render(
        "project.html",
        scripts=[vega.bundle(), _project_script()] if alone else (),
        linked=not alone,
        p=overview,
        sentence=sentence(overview),
        data=chart_data(overview) | exposure_data(overview.findings) | release_data(overview.findings),
        where=where(overview.findings),
        compared=comparison(overview),
        forecasts=sections.forecasts(overview),
        stages=sections.stages(overview),
        fits=sections.fits(overview),
        backtests=backtests.windows(overview),
        closing=closing.section(overview),
        cleaning=sections.cleaning(overview),
        fields=by_field(overview.findings.rows(FieldValue)),
        packages=overview.findings.rows(PackageRow),
        survival_fits=sections.survival_fits(overview),
        notes=[*notes, *((overview.run and overview.run.notes) or "").splitlines()],
        badge=f"data:image/svg+xml;base64,{base64.b64encode(image.encode()).decode()}",
    )


def entry(overview: Overview) -> Entry:
    html = _templates().get_template("row.html").render(p=overview, spark=sparkline(overview.findings))
    facts = overview.name, overview.state, overview.verdict, overview.needs_attention, overview.is_old
    return Entry(*facts, Markup(html), overview.findings.rows(Backtest))


def broken(name: str, error: str) -> tuple[Entry, str]:
    """The row and the page of a project whose own could not be made."""
    row = _templates().get_template("broken-row.html").render(name=name, slug=slug(name))
    return Entry(name, "failed", "unknown", True, False, Markup(row), []), _render(
        "broken.html", name=name, error=error
    )


def portfolio_page(entries: Sequence[Entry], last_run: datetime | None) -> str:
    return _render(
        "index.html",
        scripts=[_source("portfolio.js")],
        entries=sorted(entries, key=lambda entry: entry.urgency),
        verdicts=Counter(entry.verdict for entry in entries),
        attention=sum(entry.needs_attention for entry in entries),
        scores=backtests.pooled(entry.backtests for entry in entries),
        last_run=last_run,
        spark_periods=SPARK_PERIODS,
    )
