"""The report and the list of runs, as pages that load nothing."""

import base64
import hashlib
from collections.abc import Sequence
from functools import cache
from importlib import resources
from typing import Any, get_args
from urllib.parse import urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from app import __version__
from app.reports.charts import NARROW, WIDE, ChartName, Charts
from app.reports.figures import Figures
from app.reports.language import Language, LanguageCode
from app.reports.provenance import Provenance
from app.reports.tables import Tables
from app.storage.models import RunRecord

MAX_LISTED = 60
"""Of notices, settings, inputs and a table's rows, each."""


def report_page(
    figures: Figures, language: LanguageCode, query: dict[str, Any] | None = None
) -> str:
    """A run's report. Given the `query` that asked for it, it links to the service's routes."""
    say = Language(language)
    charts = Charts(figures, say)
    years = figures.age_years
    return _render(
        "report.html",
        say,
        query,
        run=figures.run,
        figures=figures,
        words=charts.words,
        tables=Tables(figures, say, charts.words),
        charts={name: charts.named(name) for name in get_args(ChartName)},
        pyramids=[[year, charts.pyramids.shape(i)] for i, year in enumerate(years)],
        provenance=Provenance(figures.store, figures.run),
    )


def runs_page(
    runs: Sequence[RunRecord], older: str | None, language: LanguageCode, query: dict[str, Any]
) -> str:
    """One page of runs. `older` is the cursor of the next."""
    return _render("runs.html", Language(language), query, runs=runs, older=older)


@cache
def content_security_policy() -> str:
    """Allows the page's own style and script, and nothing else."""

    def hashed(name: str) -> str:
        return (
            f"'sha256-{base64.b64encode(hashlib.sha256(_asset(name).encode()).digest()).decode()}'"
        )

    return (
        f"default-src 'none'; style-src {hashed('page.css')}; script-src {hashed('report.js')}; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )


def _render(template: str, say: Language, query: dict[str, Any] | None, **context: Any) -> str:
    def link(**changes: Any) -> str:
        """The page's query string, with some parameters changed."""
        given = (query or {}) | {"lang": say.code} | changes
        return "?" + urlencode({name: value for name, value in given.items() if value}, doseq=True)

    page = _environment().get_template(template)
    return page.render(say=say, link=link, served=query is not None, **context)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("app.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "asset": _asset,
        "policy": content_security_policy(),
        "languages": ("de", "fr", "it", "en"),
        "version": __version__,
        "WIDE": WIDE,
        "NARROW": NARROW,
        "MAX_LISTED": MAX_LISTED,
    }
    return environment


@cache
def _asset(name: str) -> Markup:
    return Markup((resources.files(__package__) / "templates" / name).read_text(encoding="utf-8"))
