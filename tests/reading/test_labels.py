"""The vocabulary, and the options that change labels."""

import pytest

from app.tables.catalogue import COLUMNS
from tests.reading.files import notices, read, refusal, rows

AGES = {
    "0,0": ["0 Jahre", "0 an", "0 anni", "Less than 1 year", "moins d'un an", "Y_LT1", "<1", "0.0"],
    "1,1": ["1 Jahr", "1 anno", "1-Jährige", "Y1", "Alter 1"],
    "0,4": ["0-4", "0 – 4 Jahre", "0 bis 4", "de 0 à 4 ans", "Y0T4", "unter 5", "0 bis unter 5"],
    "20,24": [
        "20-24 anni",
        "From 20 to 24 years",
        "Y20-24",
        "[20,25)",
        "Total 20-24",
        "20_24",
        "20- bis 24-Jährige",
    ],
    "90,": [
        *("90+", "90 Jahre und mehr", "90 und älter", "90 u.m.", "90 ans ou plus", "90 ans et +"),
        *("90 anni o più", "90 e oltre", "90 years or older", "Y_GE90", ">=90", "ab 90", "90+ 1)"),
        *("90-Jährige und Ältere", "90 u. älter", "90-"),
    ],
}


@pytest.mark.parametrize(("label", "ages"), [(x, k) for k, labels in AGES.items() for x in labels])
def test_an_age_is_read_in_four_languages(label, ages):
    text = f"Alter;Jahr;Todesfälle\n{label};2020;1\n100-104;2021;2\n"
    assert rows(text)[1] == f"2020,{ages},1"


def test_an_open_group_has_its_empty_end_unless_it_closes_single_ages():
    assert rows("Alter;Todesfälle\n65+;2\n") == ["age,age_end,deaths", "65,,2"]
    assert rows("Alter;Todesfälle\n64;1\n65+;2\n") == ["age,deaths", "64,1", "65,2"]


def test_groups_that_share_their_ends_exclude_them():
    text = "Alter;Todesfälle\nunter 1;1\n1 - 5;2\n5 - 10;3\n10 - 15;4\n15 und mehr;5\n"
    assert set(rows(text)[1:]) == {"0,0,1", "1,4,2", "5,9,3", "10,14,4", "15,,5"}
    assert "1 - 5 was read as 1-4" in notices(text)["ages_half_open"]


@pytest.mark.parametrize("heading", ["Altersklasse", "Lebensjahr", "Alter in Monaten"])
def test_numbers_that_may_not_be_completed_years_need_a_word(heading):
    text = f"{heading};Todesfälle\n1;5\n2;6\n3;7\n"
    assert "options.labels" in refusal(text).hint
    assert rows(text, columns={heading: "age"})[1] == "1,5"


def test_over_80_starts_where_the_group_before_it_ends():
    assert rows("Alter;Todesfälle\n0-79;1\nüber 80;2\n")[2] == "80,,2"
    assert rows("Alter;Todesfälle\n0-80;1\nüber 80;2\n")[2] == "81,,2"


@pytest.mark.parametrize("label", ["05.Sep", "1.5", "-1", "9-5", "jung", "2020", ""])
def test_what_is_no_age_is_refused_with_its_line(label):
    assert refusal(f"Alter;Todesfälle\n0;1\n{label};2\n3;4\n").row == 3


@pytest.mark.parametrize("pair", ["M F", "H F", "m w", "Uomo Donna", "MALES FEMALES", "1 2"])
def test_sexes_are_read_in_four_languages(pair):
    men, women = pair.split()
    assert rows(f"Sexe;Décès\n{men};1\n{women};2\n")[1:] == ["f,2", "m,1"]


def test_codes_of_sex_that_are_in_doubt_need_their_labels():
    assert "codes_assumed" in notices("Sexe;Décès\n1;1\n2;2\n")
    assert "options.labels" in refusal("Sexe;Décès\n0;1\n1;2\n").hint
    assert "options.labels" in refusal("Sexe;Décès\nH;1\nM;2\n").hint
    assert "options.labels" in refusal("Sex;Deaths\nF;1\nU;2\n").hint
    assert rows("Sexe;Décès\n0;1\n1;2\n", labels={"sex": {"0": "m", "1": "f"}})[1:] == [
        "f,2",
        "m,1",
    ]


def test_labels_that_are_given_one_name_are_added_up():
    text = "Nationalität;Todesfälle\nSchweiz;5\nItalien;2\nSpanien;1\n"
    assert refusal(text).value == "Italien"
    abroad = {"Nationalität": {"Italien": "foreign", "Spanien": "foreign"}}
    assert rows(text, labels=abroad)[1:] == ["foreign,3", "swiss,5"]


def test_cantons_get_their_codes_on_request():
    labels = ["Bern / Berne", "Genf", "Kanton Uri", "CH070", "Appenzell A. Rh.", "FL"]
    text = "Kanton;Geburten\n" + "".join(f"{label};{2**i}\n" for i, label in enumerate(labels))
    assert read(text).table.frame["region"].tolist() == labels
    coded = read(text, canton_codes=True).table.frame["region"]
    assert coded.tolist() == ["BE", "GE", "UR", "TI", "AR", "FL"]


TWO_CANTONS = "Jahr;Kanton;Geburten;Todesfälle\n2020;Uri;1;2\n2020;Genève;3;4\n2021;Uri;5;6\n"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"select": {"year": 2021}}, ["2021,Uri,5,6"]),
        ({"select": {"kanton": "GE"}}, ["2020,Genève,3,4"]),
        ({"select": {"region": ["Genf"], "measure": "deaths"}}, ["2020,Genève,4"]),
        ({"exclude": {"region": "Uri", "measure": "Todesfälle"}}, ["2020,Genève,3"]),
        ({"select": {"Jahr": "2021"}, "constants": {"sex": "Frau"}}, ["2021,Uri,f,5,6"]),
        ({"columns": {"Kanton": "sum", "#3": "ignore"}}, ["2020,6", "2021,6"]),
    ],
)
def test_options_choose_and_complete_the_cells(options, expected):
    assert rows(TWO_CANTONS, **options)[1:] == expected


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"select": {"Kanton": "Zug"}}, "select"),
        ({"exclude": {"Bezirk": "Uri"}}, "exclude"),
        ({"labels": {"Kanton": {"Zug": "ZG"}}}, "labels"),
        ({"columns": {"Gebiet": "region"}}, "columns.Gebiet"),
        ({"constants": {"year": 2020}}, "constants.year"),
        ({"constants": {"sex": "x"}}, "constants.sex"),
        ({"sheet": 1}, "sheet"),
        ({"rates_per": 1000}, "rates_per"),
        ({"reference_day": "01-01"}, "reference_day"),
        ({"measure": "deaths"}, "measure"),
        ({"across": "region"}, "across"),
        ({"region_level": "commune"}, "region_level"),
    ],
)
def test_an_option_that_finds_no_use_is_refused(options, field):
    assert refusal(TWO_CANTONS, **options).field == f"options.{field}"


@pytest.mark.parametrize("name", [name for name, column in COLUMNS.items() if column.is_value])
def test_every_column_of_the_catalogue_is_read_under_its_name(name):
    value = min(COLUMNS[name].maximum, max(COLUMNS[name].minimum, 1))
    reading = read(f"age,{name}\n20,{value:g}\n")
    assert reading.table.frame.to_dict("list") == {"age": [20], name: [value]}
    assert reading.notices == []


@pytest.mark.parametrize("name", [n for n, c in COLUMNS.items() if c.type == "integer"])
def test_every_numbered_dimension_of_the_catalogue_is_kept(name):
    assert rows(f"{name},survivors\n1,5\n2,6\n") == [f"{name},survivors", "1,5", "2,6"]


def test_a_tidy_files_regions_are_kept_as_given():
    labels = ["Schweiz", "CH", "0001", "- Nord", "Unknown", "NA", "Bern 1)", "Bezirk 3", "T"]
    text = "region,population\n" + "".join(f"{x},{3**i + 1}\n" for i, x in enumerate(labels))
    assert read(text).table.frame["region"].tolist() == labels


@pytest.mark.parametrize("heading", ["emigration_quotent", "regoin", "imigrants"])
def test_a_heading_that_is_nearly_known_is_refused(heading):
    assert "Did you mean" in refusal(f"age,death_quotient,{heading}\n0,0.1,1\n").hint


def test_a_table_of_indicators_has_no_misspelt_rates():
    text = "year,population,growth,growth_rate,birth_rate\n2030,100,1,0.01,0.009\n"
    assert rows(text) == ["year,population", "2030,100"]


@pytest.mark.parametrize(
    "text",
    [
        "sex,age,population\nf,0,1\nm,0,2\nF,0,3\n",
        "sex,age,population,batch\nf,0,1,a\nm,0,2,a\nf,0,3,b\nm,0,4,b\n",
        "Geschlecht;Alter;Zivilstand;Bevölkerung\nFrau;0;ledig;1\nFrau;0;verheiratet;2\nFrau;0;ledig;3\n",
    ],
)
def test_a_repeated_cell_is_refused_and_not_summed(text):
    fault = refusal(text)
    assert (fault.row, "twice: here and in row 2" in fault.message) == (4, True)


def test_a_blank_label_is_refused_where_repeats_are_spelt_out():
    assert refusal("region,age,population\nA,0,1\nA,1,2\n,2,3\n").row == 4


def test_two_columns_for_one_dimension_must_agree():
    assert "both give sex" in refusal("sex,SEX,deaths\nf,m,1\nm,f,2\n").message
    assert "both give population" in refusal("age,n,population\n0,1,2\n").message
