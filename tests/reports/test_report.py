"""What the report and its charts say, for every kind of run."""

import re
import string
from html.parser import HTMLParser
from typing import get_args
from xml.etree import ElementTree

import pytest

from app.examples import synthetic
from app.reports import figures
from app.reports.charts import ChartName
from app.reports.language import Language, LanguageCode, texts_of
from tests.cases import grid, inline, random_case, request_for
from tests.client import started
from tests.exports.test_formats import sheets_of

SCRIPT = "</script><img src=x onerror=alert(1)>{{7*7}}{name}&amp;\"'"


class Page(HTMLParser):
    """A page's tags, its text, and the cells of each table row under the row's heading."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.rows, self._open = [], "", {}, None
        self.feed(html)
        for row in re.findall(r'<th scope="row">(.*?)</th>(.*?)</tr>', html):
            self.rows.setdefault(row[0].strip(), re.findall("<td>(.*?)</td>", row[1]))
        self.ids = {attributes.get("id") for _, attributes in self.tags}

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        self._open = tag

    def handle_data(self, data):
        self.text += "" if self._open in ("style", "script") else f"{data} "


def report(client, run, **query):
    response = client.get(f"/v1/runs/{run['id']}/report", params=query)
    assert response.status_code == 200, response.text
    assert not re.search(r"\b(nan|inf|None)\b", response.text)
    return Page(response.text)


def swiss(number, sign=""):
    return f"{number:{sign},.0f}".replace(",", "’").replace("-", "−")


def elderly(**fields):
    """1,000 men in each five-year group from 55, of whom 90% survive a step."""
    cells = grid(sex=["m"], age=range(55, 85, 5))
    return {
        "method": "survival-ratio",
        "base_year": 1963,
        "last_year": 1973,
        "open_age": 80,
        "population": inline(cells.assign(population=1000)),
        "hypotheses": [inline(cells.assign(survival_ratio=0.9))],
    } | fields


def without(request, *fields):
    return {name: value for name, value in request.items() if name not in fields}


@pytest.fixture(scope="module")
def town(client):
    return client.run(synthetic.town() | {"uncertainty": {"draws": 40}})


@pytest.fixture(scope="module")
def regional(client):
    case = random_case(regions=("A", "B", "C"), scenarios=("high", "low", "reference"))
    return client.run(request_for(*case))


def test_the_report_has_every_section_and_the_numbers_of_the_result(client, town):
    page = report(client, town)
    sections = {"key-figures", "population", "pyramid", "components", "school-age", "elderly"}
    assert sections | {"hypotheses", "notices", "provenance"} <= page.ids
    totals = client.results(town, by="year", include_base=True)
    first, last = totals.population.iloc[[0, -1]]
    assert f"2035 as at the end of 2025: {swiss(last)} against {swiss(first)}" in page.text
    assert page.rows["Births"] == [swiss(totals.births.sum(), "+")]
    assert page.rows["Deaths"] == [swiss(-totals.deaths.sum())]
    assert "Other changes" not in page.rows
    assert page.rows["Total fertility, 2035"] == ["1.40"]
    pupils = client.results(town, by="year", age="4-11", include_base=True).population
    assert f"{swiss(pupils.iloc[0])} → {swiss(pupils.iloc[-1])}" in page.text
    for stated in (town["id"], town["inputs"][0]["sha256"], town["notices"][0]["message"]):
        assert stated in page.text


def test_a_run_with_draws_has_fans_at_its_quantiles(client, town, regional):
    page = report(client, town)
    low, high = client.results(town, by="year", year=2035, quantiles="0.1,0.9").population
    assert f"between {swiss(low)} and {swiss(high)}" in page.text
    assert page.rows["90th percentile"][-2] == swiss(high)
    for chart, panels in (("population", 1), ("school-age", 4), ("elderly", 2)):
        picture = client.get(f"/v1/runs/{town['id']}/charts/{chart}.svg").text
        assert picture.count('class="band"') == 2 * panels
    assert "simulated" not in report(client, regional).text


def test_targets_are_stated_in_the_report_and_in_a_workbook(client):
    target = {"first_year": 2030, "last_year": 2035, "sex": "f", "life_expectancy_0": 88.5}
    run = client.run(synthetic.town() | {"targets": [target]})
    assert report(client, run).rows["Life expectancy at birth · women"] == ["2030–2035", "88.5"]
    book = client.get(f"/v1/runs/{run['id']}/results?format=xlsx&by=year").content
    stated = ["life_expectancy_0", 88.5, "", 2030, 2035]
    assert stated in [row[:5] for row in sheets_of(book)["Hypotheses"]]


def test_laws_and_settings_are_those_that_bear_on_the_run(client, town):
    history = {"columns": {"year": [*range(2018, 2025)], "total_fertility": [1.5, 1.4] * 3 + [1.5]}}
    run = client.run(
        synthetic.town()
        | {"uncertainty": {"draws": 2, "history": history}, "controls": {"run": town["id"]}}
    )
    page = report(client, run)
    assert page.rows["Fertility"] == ["estimated", "1"]
    assert re.search(rf"Fitted to the run\s+{town['name']}", page.text)
    assert "Boys born per girl" in page.text
    assert "Boys born per girl" not in report(client, client.run(elderly())).text


def test_a_probable_error_is_a_band(client):
    request = elderly(last_year=1968)
    request["population"]["columns"]["relative_error"] = [0.1] * 6
    assert (
        "probable error, it ends between 4’860 and 5’940"
        in report(client, client.run(request)).text
    )


def test_scenario_and_region_choose_what_is_shown_in_detail(client, regional):
    def last(**query):
        return swiss(client.results(regional, by="year", year=2023, **query).population.item())

    assert f"to {last(scenario='reference')} at" in report(client, regional).text
    assert f"to {last(scenario='low')} at" in report(client, regional, scenario="low").text
    page = report(client, regional, region="A,C")
    assert f"to {last(scenario='reference', region='A,C')} at" in page.text
    assert "Net migration with the other regions" not in page.rows
    assert "regions" in page.ids - report(client, regional, region="A").ids


def test_a_total_covers_only_the_ages_that_stay_known(client):
    page = report(client, client.run(elderly()))
    # In 1973 three groups of 810 are left, and (900 + 1,800) * 0.9 in the open group.
    assert "(men, aged 65 and over) grows from 4’000 at the end of 1963 to 4’860" in page.text
    assert "6’000" not in page.rows["Population"]
    assert page.rows["Aged 55–59"] == ["1’000", "–"]
    assert page.rows["Reaching or leaving these ages, net"] == ["+1’900"]
    assert "school-age" not in page.ids
    assert "Men’s life expectancy at 65, 1969–1973" in page.rows


def test_a_report_ends_where_nothing_is_known_any_more(client):
    run = client.run(without(elderly(last_year=2003), "open_age"))
    assert "No total can be given after 1988." in report(client, run).text


def test_many_scenarios_and_regions_are_cut_down_and_it_says_so(client, monkeypatch):
    monkeypatch.setattr(figures, "CELLS_READ", 1)
    names = {"regions": [f"R{i}" for i in range(40)], "scenarios": [f"S{i}" for i in range(9)]}
    run = client.run(request_for(*random_case(nationality=False, **names)))
    page = report(client, run, scenario="S8")
    assert "shows 7 of 9 scenarios" in page.text
    ends = client.results(run, by="year", year=2023).population
    assert f"9 scenarios, it ends between {swiss(ends.min())} and {swiss(ends.max())}" in page.text
    assert "The 30 most populous of 40 regions" in page.text
    assert "S8" in page.rows
    assert next(given["max"] for tag, given in page.tags if tag == "input") == "1"


def awkward_requests():
    population, hypotheses = random_case(years=1)
    deadly = {"rows": [{"death_quotient": 1}]}
    sexless = grid(age=range(0, 20, 5)).assign(population=3)
    return {
        "one year": request_for(population, hypotheses),
        "nobody": request_for(population.assign(population=0), hypotheses),
        "all die": request_for(population, last_year=2030) | {"hypotheses": [deadly]},
        "tiny": request_for(population.assign(population=1e-300)) | {"hypotheses": [deadly]},
        "huge": request_for(population.assign(population=1e12), hypotheses),
        "300 years": request_for(population, hypotheses.drop(columns="year"), last_year=2320),
        "interpolated": elderly(interpolate=True),
        "groups by single years": elderly(step=1),
        "no sex": without(elderly(population=inline(sexless), last_year=1968), "open_age")
        | {"hypotheses": [{"rows": [{"survival_ratio": 1}]}]},
    }


@pytest.mark.parametrize("case", awkward_requests())
def test_any_run_has_a_report_charts_and_a_workbook(client, case):
    run = client.run(awkward_requests()[case])
    page = report(client, run)
    for chart in get_args(ChartName):
        response = client.get(f"/v1/runs/{run['id']}/charts/{chart}.svg")
        if response.status_code != 404:
            assert ElementTree.fromstring(response.text).tag == "{http://www.w3.org/2000/svg}svg"
        assert (chart in page.ids) == (response.status_code == 200) or chart == "hypotheses"
    assert client.get(f"/v1/runs/{run['id']}/results?format=xlsx&by=year").status_code == 200


def test_names_stay_text(client):
    population, hypotheses = random_case(regions=(SCRIPT, "B"), scenarios=(SCRIPT, "b"))
    request = request_for(population, name=SCRIPT, last_year=2023)
    run = client.run(request | {"hypotheses": [client.upload_frame(hypotheses, name=SCRIPT)]})
    for page in (report(client, run, scenario=SCRIPT), Page(client.get("/").text)):
        assert SCRIPT in page.text
        assert "img" not in dict(page.tags)
    picture = client.get(f"/v1/runs/{run['id']}/charts/regions.svg")
    assert SCRIPT in " ".join(ElementTree.fromstring(picture.text).itertext())
    assert "default-src 'none'" in picture.headers["content-security-policy"]


@pytest.mark.parametrize(
    ("lang", "title", "number"),
    [
        ("de", "Alterspyramide", "−1’234’567.5"),
        ("fr", "Pyramide des âges", "−1\xa0234\xa0567,5"),
        ("it", "Piramide delle età", "−1’234’567.5"),
    ],
)
def test_each_language_has_its_words_and_numbers(client, town, lang, title, number):
    page = report(client, town, lang=f"{lang}-CH")
    assert title in page.text
    assert page.tags[0] == ("html", {"lang": f"{lang}-CH"})
    assert title in client.get(f"/v1/runs/{town['id']}/charts/pyramid.svg?lang={lang}").text
    assert Language(lang).number(-1234567.5, 1) == number
    assert Language(lang).number(-0.2, signed=True) == "0"


@pytest.mark.parametrize("lang", get_args(LanguageCode))
def test_all_languages_have_the_same_texts_with_the_same_blanks(lang):
    def blanks(texts):
        return {k: {part[1] for part in string.Formatter().parse(t)} - {None} for k, t in texts}

    assert blanks(texts_of(lang).items()) == blanks(texts_of("en").items())
    assert "ß" not in "".join(texts_of(lang).values())


def test_the_pyramid_can_be_drawn_for_any_year(client, town):
    def shape(**query):
        picture = client.get(f"/v1/runs/{town['id']}/charts/pyramid.svg", params=query).text
        return re.findall(r'<path d="(.*?)"', picture)

    surface, outline = shape(year=2025)
    assert surface == outline != shape(year=2030)[0]


@pytest.mark.parametrize(
    ("address", "field"),
    [
        ("report?lang=es", "lang"),
        ("report?scenario=none", "scenario"),
        ("report?scenario=low,high", "scenario"),
        ("report?region=Z", "region"),
        ("charts/pie.svg", "chart"),
        ("charts/pyramid.svg?year=1999", "year"),
        ("charts/population.svg?year=2022", "year"),
    ],
)
def test_a_wrong_parameter_is_named(client, regional, address, field):
    response = client.get(f"/v1/runs/{regional['id']}/{address}")
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, field)


def test_the_front_page_lists_runs_with_their_reports_page_by_page(sqlite_url):
    def links(address):
        return [given["href"] for tag, given in Page(client.get(address).text).tags if tag == "a"]

    with started(sqlite_url) as client:
        assert "docs" in links("/")
        good = client.run(elderly())
        impossible = {"rows": [{"death_quotient": 1, "emigration_quotient": 1}]}
        failed = client.run(request_for(*random_case()) | {"hypotheses": [impossible]}, "failed")
        assert client.get(f"/v1/runs/{failed['id']}/report").status_code == 409
        assert "Échec" in client.get("/?lang=fr").text
        assert all(client.get(f"/{link}").status_code == 200 for link in links("/"))
        first_page = links("/?limit=1")
        assert not any("report" in link for link in first_page)
        assert f"v1/runs/{good['id']}/report?lang=en" in links(f"/{first_page[-1]}")
