"""What titles and notes say about a whole table. All figures are synthetic."""

import io

import pytest
import xlsxwriter

from tests.reading.files import jsonstat, notices, pcaxis, read, refusal, rows, workbook

TABLE = "\n\nAlter;Anzahl\n0;5\n"
YEARS = "\n\nJahr;Anzahl\n2022;5\n2023;6\n"


@pytest.mark.parametrize(
    "titles",
    [
        "Bevölkerung Ende 2023",
        "Bevölkerung Anfang 2024",
        "Population au début de l'année 2024",
        "Bevölkerung\nStand: 31.12.2023",
        "Population au 1er janvier\n2024",
        "Bevölkerung 2023, Stand: 15.03.2024",
        "Bevölkerung 2023\nStand 1.1.2024",
        "Population 2023\nGéographie au 01/01/2023",
        "T 1 Einwohner 2023",
        "Bevölkerung und Durchschnittsalter 2023",
    ],
)
def test_titles_give_the_year_at_whose_end_a_population_stands(titles):
    assert rows(titles + TABLE)[1] == "2023,0,5"


@pytest.mark.parametrize(
    "line", ["Stand: 01.01.2025", "Stand: 30.06.2024", "Etat des communes au 1er janvier 2023"]
)
def test_the_date_of_something_else_does_not_shift_the_years(line):
    assert rows(f"Bevölkerung\n{line}{YEARS}")[1:] == ["2022,5", "2023,6"]


@pytest.mark.parametrize(
    "text",
    [
        f"Population 2023\nSituation au 30 juin{TABLE}",
        f"Bevölkerung 2023\nStand 30.09.2023{TABLE}",
        f"Bevölkerung nach Alter, Jahresdurchschnitt 2023{TABLE}",
        f"Bevölkerung Ende März 2023{TABLE}",
        "Jahr;Monat;Alter;Bevölkerung\n2023;6;0;5\n",
        "Bevölkerung am 1.1.2024\n\nJahr;Alter;Anzahl\n2023;0;5\n",
    ],
)
def test_a_day_that_is_not_clearly_the_end_of_the_year_needs_the_option(text):
    assert "reference_day" in refusal(text).hint
    assert rows(text, reference_day="12-31")[1] == "2023,0,5"


@pytest.mark.parametrize(
    "content",
    [
        f"Bevölkerung 2024 1){TABLE}\n1) Stand am 1. Januar\n",
        "Année (1er janvier);Âge;Population\n2024;0;5\n",
        "year;Datum;Alter;Bevölkerung\n2024;2024-01-01;0;5\n",
        "Stichtag;Alter;Bevölkerung\n20240101;0;5\n",
        "Stichtag;Alter;Bevölkerung\n2024-01-01T00:00:00+01:00;0;5\n",
        "Bevölkerung\nAlter;Anfang 2024\n0;5\n",
        pcaxis("Bevölkerung", {"Alter": ["0"], "Jahr": ["2024"]}, "5").replace(
            "STUB", 'REFPERIOD="1. Januar";\nSTUB'
        ),
        workbook({"2023": [["Bevölkerung am 1.1.2024"], ["Alter", "Anzahl"], [0, 5]]}),
        workbook({"2024": [["Bevölkerung am 1.1.2024"], ["Alter", "Anzahl"], [0, 5]]}),
    ],
    ids=range(9),
)
def test_1_january_is_found_wherever_a_file_states_it(content):
    assert rows(content)[1] == "2023,0,5"


@pytest.mark.parametrize(
    ("start", "end"), [("1.1.2023", "31.12.2023"), ("31.12.2022", "31.12.2023"), ("2022", "2023")]
)
def test_flows_between_two_populations_are_of_the_year_between(start, end):
    text = f"Gemeinde;Bestand {start};Geburten;Bestand {end}\nBaar;100;3;103\n"
    assert rows(text) == ["year,region,population_start,births,population", "2023,Baar,100,3,103"]


def test_flows_beside_last_years_population_are_of_the_titles_year():
    text = "Naissances 2023\nCommune;Population au 31.12.2022;Naissances\nBulle;100;3\n"
    assert rows(text) == ["year,region,population_start,births", "2023,Bulle,100,3"]


def test_the_only_years_of_a_table_by_year_of_birth_are_those():
    text = "Bevölkerung nach Geburtsjahr am 31.12.2023\nJahr;Anzahl\n2023;5\n2022;6\n"
    assert rows(text)[1:] == ["2023,0,5", "2023,1,6"]


@pytest.mark.parametrize(("day", "meant"), [("1er janvier", "start"), ("31 décembre", "reached")])
def test_the_day_of_an_age_defines_it(day, meant):
    assert read(f"Âge au {day};Décès\n70;5\n").table.age_definition == meant


@pytest.mark.parametrize(
    "text",
    [
        "Bevölkerung (x 1000)\nAlter;M;F\n0;1.5;2.5\n",
        "Population ('000)\nAge;M;F\n0;1.5;2.5\n",
        "Bevölkerung in Mio.\nAlter;M;F\n0;0.0015;0.0025\n",
        "Bevölkerung\nAlter;M;F\n0;1.5;2.5\n\nAngaben in Tausend\n",
        "Bevölkerung\nAlter;M;F\n;1 000;\n0;1.5;2.5\n",
    ],
)
def test_a_unit_holds_for_all_columns_wherever_it_stands(text):
    assert rows(text)[1:] == ["f,0,2500", "m,0,1500"]


def test_counts_with_decimals_and_no_unit_get_a_notice():
    assert "counts_in" in notices("Alter;Bevölkerung\n0;1.5\n")["fractional_counts"]


def test_columns_of_one_measure_in_two_units_are_refused():
    assert "unit" in refusal("Alter;Männer in 1000;Frauen in Mio.\n0;1;2\n", "population").message


@pytest.mark.parametrize("title", ["Todesfälle pro 100 000 Einwohner", "Bevölkerung in %"])
def test_rates_without_decimals_are_not_taken_for_counts(title):
    assert "shares" in refusal(title + TABLE).message


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Taux de fécondité pour 10 000 femmes\nÂge;Taux\n30;125\n", {}),
        ("Taux de fécondité pour 100 femmes\nÂge;Valeur\n30;1,25\n", {}),
        ("Alter;Lebendgeborene je 1000 Frauen\n30;12,5\n", {}),
        ("Alter;Geburtenziffer\n30;1.25%\n", {}),
        ("Alter;Kinder in ‰\n30;12.5\n", {"columns": {"#2": "fertility_rate"}}),
    ],
)
def test_the_base_of_a_rate_is_divided_out(text, options):
    assert rows(text, **options) == ["age,fertility_rate", "30,0.0125"]


def test_fertility_too_high_for_per_thousand_is_not_guessed():
    assert "rates_per" in refusal("Alter;Geburtenziffer\n30;950\n").hint


def formatted(cell, **style):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["Alter", 30])
        cell(sheet, book.add_format(style))
    return file.getvalue()


def test_cells_formatted_as_percentages_are_not_divided_twice():
    def cell(sheet, style):
        sheet.write_column(0, 1, ["Auswanderungsrate in %", 0.012], style)

    book = formatted(cell, num_format="0.0%")
    assert "rates_per" in refusal(book).hint
    assert rows(book, rates_per=1)[1] == "30,0.012"


def test_a_raised_footnote_digit_is_no_part_of_its_number():
    def cell(sheet, style):
        sheet.write(0, 1, "Todesfälle")
        sheet.write_rich_string(1, 1, "157", style, "2")

    assert rows(formatted(cell, font_script=1))[1] == "30,157"


@pytest.mark.parametrize(
    "content",
    [
        "Sterbetafel 2023, Männer\nAlter;qx\n0;0.004\n",
        "Sex;Males\n\nAge;qx\n0;0.004\n",
        workbook({"Uomini": [["Età", "qx"], [0, 0.004]]}),
    ],
    ids=range(3),
)
def test_the_rates_of_one_sex_do_not_pass_for_those_of_both(content):
    assert rows(content) == ["sex,age,death_probability", "m,0,0.004"]


@pytest.mark.parametrize("title", ["Todesfälle, Männer und Frauen", "Todesfälle (Männer, Frauen)"])
def test_a_title_with_both_sexes_gives_none(title):
    assert rows(title + TABLE)[0] == "age,deaths"


def test_sheets_that_differ_by_a_line_of_their_titles_are_stacked():
    def sheet(sex, count):
        titles = [["Dataset:", "Deaths by age"], [], ["Time frequency", None, "Annual"]]
        table = [["TIME", "2023"], ["AGE (Labels)"], ["1 year", count, "p"]]
        return [*titles, ["Sex", None, sex], [], *table]

    contents = [["Contents", "Sex", "Year"], ["Sheet 1", "Males", 2023]]
    book = {"Summary": contents, "Sheet 1": sheet("Males", 5), "Sheet 2": sheet("Females", 6)}
    assert rows(workbook(book))[1:] == ["2023,f,1,6", "2023,m,1,5"]


def test_a_symbol_in_brackets_names_a_column_of_a_life_table():
    names = ["Probability of dying between exact ages (qx)", "Life expectancy at given age (ex)"]
    cube = jsonstat("", {"Demographic indicator": names, "Age": ["0"]}, [0.004, 82])
    assert rows(cube) == ["age,death_probability,life_expectancy", "0,0.004,82"]


def test_a_name_within_a_longer_one_is_not_a_second_measure():
    text = "Prospektive Sterbewahrscheinlichkeiten in ‰\nAlter;Männer\n0;4\n"
    assert rows(text) == ["sex,age,death_quotient", "m,0,0.004"]


def test_migrants_within_the_country_are_no_immigrants():
    assert "border" in refusal(f"Innerkantonale Einwanderung{TABLE}").message
    text = "Jahr;Zuzüge aus anderen Kantonen;Zuzüge aus dem Ausland\n2023;5;6\n"
    assert read(text).table.frame.iloc[0].to_dict() == {
        "year": 2023,
        "arrivals": 5,
        "immigrants": 6,
    }


@pytest.mark.parametrize(
    "title",
    [
        "Bevölkerung, Methodenwechsel per 1. Januar",
        "Population (communes au 1er janvier 2023)",
        "Bevölkerung\nAb Anfang Jahr gilt eine neue Methode",
        "Bevölkerung 2023, Stand 1.1.2024",
        "Bevölkerung am 1. Januar\nStand 31. Dezember",
    ],
)
def test_a_1_january_that_may_not_date_the_population_needs_the_option(title):
    assert "reference_day" in refusal(title + YEARS).hint
    assert rows(title + YEARS, reference_day="12-31")[1:] == ["2022,5", "2023,6"]


@pytest.mark.parametrize(
    "title",
    [
        "Bevölkerung nach Gemeinde, Geschlecht und Heimat am 1. Januar",
        "Bevölkerung der Stadt Wil (jeweils am 1. Januar)",
        "Population au 1er janvier 2010-2023",
    ],
)
def test_a_1_january_that_dates_the_population_shifts_its_years(title):
    assert rows(title + YEARS)[1:] == ["2021,5", "2022,6"]


def test_a_column_of_dates_gives_the_day_of_the_years_beside_it():
    text = "year;date;Einwohner\n2023;2023-01-01;5\n2024;2024-01-01;6\n"
    assert rows(text)[1:] == ["2022,5", "2023,6"]


def test_a_title_with_two_measures_gives_its_year():
    assert rows("Geburten und Todesfälle 2023\nOrt;Geburten;Todesfälle\nWil;5;6\n")[1][:4] == "2023"
