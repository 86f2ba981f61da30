"""Pages and pictures for people: a run's report, its charts, and the list of runs."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse
from pydantic import BeforeValidator

from app.api.dependencies import StoreDep, SucceededRun
from app.api.paging import Listing
from app.api.routing import v1_router
from app.reports.charts import ChartName, Charts
from app.reports.figures import Figures
from app.reports.language import Language, LanguageCode
from app.reports.pages import content_security_policy, report_page, runs_page
from app.schemas.base import Schema, Text, Year
from app.schemas.selection import Terms

of_runs = v1_router("Reports")
router = APIRouter()


class SvgResponse(Response):
    media_type = "image/svg+xml"


def _without_country(given: object) -> object:
    return given.lower().partition("-")[0] if isinstance(given, str) else given


class InLanguage(Schema):
    lang: Annotated[LanguageCode, BeforeValidator(_without_country)] = "en"


class ReportQuery(InLanguage):
    scenario: Text | None = None
    """The scenario that is shown in detail. By default the reference, or else the middle one."""
    region: Terms = []
    """Report on the sum of these regions only."""


class ChartQuery(ReportQuery):
    year: Year | None = None
    """The year of the pyramid. By default, the last."""


class RunsQuery(InLanguage, Listing, extra="ignore"):
    pass


@of_runs.get("/runs/{run_id}/report", response_class=HTMLResponse)
def get_report(
    run: SucceededRun, query: Annotated[ReportQuery, Query()], store: StoreDep
) -> HTMLResponse:
    """One self-contained page, to read, print or forward."""
    figures = Figures(store, run, query.scenario, query.region)
    return HTMLResponse(report_page(figures, query.lang, query.model_dump()), 200, _headers(query))


@of_runs.get("/runs/{run_id}/charts/{chart}.svg", response_class=SvgResponse)
def get_chart(
    run: SucceededRun, chart: ChartName, query: Annotated[ChartQuery, Query()], store: StoreDep
) -> SvgResponse:
    """A chart of the report, with its title and source. 404 if the run has nothing for it."""
    charts = Charts(Figures(store, run, query.scenario, query.region), Language(query.lang))
    return SvgResponse(charts.file(chart, query.year), 200, _headers(query))


@router.get("/", include_in_schema=False)
def list_reports(query: Annotated[RunsQuery, Query()], store: StoreDep) -> HTMLResponse:
    runs, older = store.runs.page(limit=query.limit, cursor=query.cursor, name=query.name)
    page = runs_page(runs, older, query.lang, query.model_dump(exclude_defaults=True))
    return HTMLResponse(page, 200, _headers(query))


def _headers(query: InLanguage) -> dict[str, str]:
    return {
        "Content-Language": query.lang,
        "Content-Security-Policy": content_security_policy(),
        "Referrer-Policy": "no-referrer",
        "X-Content-Type-Options": "nosniff",
    }


router.include_router(of_runs)
