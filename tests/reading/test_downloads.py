"""Other selections and orders of STAT-TAB's cubes, and cantonal open data. All are synthetic."""

import pytest

from tests.reading.files import read, rows, workbook


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        (["2023"], "2023,0,5"),
        (["2023", "Todesfall"], "2023,0,5"),
        (["Frau"], "f,0,5"),
        (["Staatsangehörigkeit (Kategorie) - Total"], "0,5"),
    ],
)
def test_a_single_column_of_values_may_have_the_only_heading(heading, expected):
    above = [["Todesfälle"], [], *([None, None, text] for text in heading)]
    book = workbook({"Daten": [*above, ["0", "0 Jahre", 5], ["1", "1 Jahr", 6]]})
    assert rows(book)[1] == expected


@pytest.mark.parametrize(("label", "meant"), [("Schweiz", "swiss"), ("Ausland", "foreign")])
def test_one_nationality_without_a_heading_does_not_pass_for_everyone(label, meant):
    table = [["Todesfälle"], [None, None, "Mann", "Frau"], [label, "Uri", 1, 2]]
    assert rows(workbook({"Daten": table}))[1:] == [f"Uri,{meant},f,2", f"Uri,{meant},m,1"]


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        ("2023 0 Jahre;2023 1+", ["2023,Wil,0,5", "2023,Wil,1,6"]),
        ("0-19 ans 2023;20+ 2023", ["2023,Wil,0,19,5", "2023,Wil,20,,6"]),
        ("2023 Mann 0 Jahre;2023 Frau 0 Jahre", ["2023,Wil,f,0,6", "2023,Wil,m,0,5"]),
    ],
)
def test_a_heading_may_join_a_year_and_an_age(headings, expected):
    assert rows(f"Gemeinde;{headings}\nWil;5;6\n", "deaths")[1:] == expected


def test_a_canton_that_is_joined_to_an_age_keeps_its_spelling():
    text = "Anno;Schwyz 0 anni;St. Gallen 0 anni\n2023;5;6\n"
    assert read(text, "deaths").table.labels("region") == ["Schwyz", "St. Gallen"]


def test_a_long_name_of_a_measure_does_not_swallow_the_label_after_it():
    text = "Jahr;Einwanderung inkl. Änderung des Bevölkerungstyps Ausland\n2023;5\n"
    assert rows(text) == ["year,nationality,immigrants", "2023,foreign,5"]


def test_a_column_of_totals_may_stand_before_bare_ages():
    text = "Geschlecht;Zivilstand;Total;0;1;2+\nFrau;ledig;12;5;4;3\n"
    assert rows(text, "deaths")[1:] == ["f,0,5", "f,1,4", "f,2,3"]


def test_years_across_that_end_with_an_open_one_are_of_birth():
    text = "Jahr;Total;2023;2022 und früher\n2023;11;5;6\n"
    assert rows(text, "population")[1:] == ["2023,0,5", "2023,1,6"]


def test_swiss_above_cantons_is_a_nationality_also_above_their_total():
    text = ";Schweiz;;;Ausland;;\nJahr;Uri;Zug;Total;Uri;Zug;Total\n2023;50;60;110;1;2;3\n"
    assert read(text, "deaths").table.frame["deaths"].sum() == 113


@pytest.mark.parametrize(
    "headings",
    [
        "EreignisDatJahr,QuarCd,AlterVCd,AnzSterWir",
        "INDIKATOR_JAHR,BFS_NR_GEMEINDE,alterkat,INDIKATOR_VALUE",
    ],
)
def test_the_headings_of_open_data_are_known(headings):
    text = f"{headings}\n2023,11,70,5\n2023,12,70,6\n"
    assert rows(text, "deaths") == ["year,region,age,deaths", "2023,11,70,5", "2023,12,70,6"]
