"""What values, years and ages mean."""

import pytest

from tests.reading.files import jsonstat, notices, read, refusal, rows

UNNAMED = "Alter;Anzahl\n0;5\n1;6\n"


@pytest.mark.parametrize(
    ("title", "measure"),
    [
        ("Todesfälle der ständigen Wohnbevölkerung nach Alter", "deaths"),
        ("Population résidante selon le lieu de naissance", "population"),
        ("Immigrazione della popolazione residente permanente", "immigrants"),
        ("Interkantonale Wegzüge", "departures"),
    ],
)
def test_a_title_says_what_the_values_are(title, measure):
    assert rows(f"{title}\n{UNNAMED}")[0] == f"age,{measure}"


def test_values_that_nothing_names_need_a_kind_or_a_measure():
    assert refusal(UNNAMED).field == "kind"
    assert "options.measure" in refusal(UNNAMED, "migration").hint
    assert rows(UNNAMED, "deaths")[0] == "age,deaths"
    assert rows(UNNAMED, measure="emigrants")[0] == "age,emigrants"


def test_a_kind_that_contradicts_the_file_is_refused():
    assert "deaths" in refusal(f"Todesfälle nach Alter\n{UNNAMED}", "population").message
    assert "deaths" in refusal("Alter;Todesfälle\n0;1\n", "population").message


def test_the_symbols_of_a_life_table_keep_their_case():
    columns = read("Age;qx;lx;Lx\n0;0.004;100000;99700\n").table.frame.iloc[0].to_dict()
    assert columns == {
        "age": 0,
        "death_probability": 0.004,
        "survivors": 1e5,
        "person_years": 99700,
    }


def test_shares_are_not_taken_for_counts():
    assert "shares" in refusal("Bevölkerung in %\nAlter;Mann;Frau\n0;1.2;1.1\n").message


def test_migrants_need_their_border():
    text = "Jahr;Zuzüge;Wegzüge\n2020;5;3\n"
    assert "options.columns" in refusal(text).hint
    placed = {"Zuzüge": "arrivals", "Wegzüge": "departures"}
    assert rows(text, columns=placed) == ["year,arrivals,departures", "2020,5,3"]


def test_the_origin_of_migrants_is_not_taken_for_their_nationality():
    text = "Herkunft;Wanderungssaldo\nSchweiz;5\nAusland;3\n"
    assert "come from" in refusal(text).message
    assert rows(text, columns={"Herkunft": "sum"}) == ["net_migration", "8"]


def test_births_from_age_15_are_by_the_mothers_age_whatever_the_childs_sex():
    text = "Alter der Mutter;Geschlecht des Kindes;Lebendgeburten\n30;Knabe;4\n30;Mädchen;5\n"
    assert rows(text) == ["age,births_by_mother", "30,9"]
    assert rows("Alter;Lebendgeburten\n0;9\n1;1\n")[0] == "age,births"


def test_the_youngest_mothers_do_not_make_single_ages_groups():
    text = "Alter der Mutter;Geburten\nunter 15;1\n15;4\n16 und mehr;9\n"
    assert rows(text) == ["age,births_by_mother", "14,1", "15,4", "16,9"]
    assert "youngest_mothers" in notices(text)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Age;Taux de fécondité (‰)\n30;12,5\n", {}),
        ("Age;Taux de fécondité en %\n30;1,25\n", {}),
        ("Geburtenziffern pro 1000 Frauen\nAlter;Wert\n30;12.5\n", {}),
        ("age,fertility_rate\n30,12.5\n", {"rates_per": 1000}),
    ],
)
def test_rates_are_brought_to_one(text, options):
    assert rows(text, **options) == ["age,fertility_rate", "30,0.0125"]


def test_a_tidy_rate_above_one_is_refused_with_the_option():
    assert "options.rates_per" in refusal("age,fertility_rate\n30,112.5\n").hint


def test_counts_in_thousands_are_brought_to_persons():
    assert rows("Bevölkerung, in Tausend\nAlter;Total\n0;80.3\n")[1] == "0,80300"
    assert rows("age,population\n0,80.3\n", counts_in=1000)[1] == "0,80300"


def test_a_population_of_1_january_is_that_of_the_year_before():
    assert rows("Jahr;Alter;Bestand am 1. Januar\n2021;0;5\n")[1] == "2020,0,5"
    assert rows("year,age,population\n2021,0,5\n", reference_day="01-01")[1] == "2020,0,5"
    assert rows("Bevölkerung am 1.1.2021\nJahrgang;Total\n2020;5\n")[1] == "2020,0,5"
    assert rows("Datum;Todesfälle\n2021-01-01;5\n")[1] == "2021,5"


@pytest.mark.parametrize(
    "text",
    ["Stichtag;Bevölkerung\n30.06.2020;5\n", "Mittlere Wohnbevölkerung\nJahr;Total\n2020;5\n"],
)
def test_a_population_of_another_day_is_refused_unless_accepted(text):
    assert "reference_day" in refusal(text).hint
    assert rows(text, reference_day="12-31")[1] == "2020,5"


def test_the_date_of_an_export_is_not_the_year_of_its_figures():
    text = f"Bevölkerung, exportiert am 31.12.2025\nStand: 2025\n\n{UNNAMED}"
    assert {"no_year", "no_region"} <= notices(text).keys()
    assert rows(text, constants={"year": 2020, "region": "Uri"})[1] == "2020,Uri,0,5"


def test_weeks_are_refused_unless_they_are_to_be_added_up():
    text = "TIME_PERIOD;Deaths\n2022-W01;5\n2022-W02;6\n"
    assert "whole year" in refusal(text).message
    assert rows(text, columns={"TIME_PERIOD": "sum"}, constants={"year": 2022})[1] == "2022,11"


def balance(newborns_at_start=0):
    components = ["Effectif au 1er janvier", "Décès", "Arrivée intercantonale"]
    components += ["Départ intercantonal", "Effectif au 31 décembre", "Variation"]
    dimensions = {"Canton": ["Vaud", "Jura"], "Âge": ["0 an", "1 an"], "Composante": components}
    values = [newborns_at_start, 1, 2, 1, 50, 50, 48, 0, 4, 3, 49, 1]
    return jsonstat("", dimensions, [*values, 0, 0, 1, 2, 9, 9, 8, 0, 3, 4, 7, -1])


def test_a_balance_counts_the_age_reached_also_where_one_component_is_selected():
    assert read(balance()).table.age_definition == "reached"
    assert read(balance(), select={"measure": "deaths"}).table.age_definition == "reached"
    assert read("Alter;Todesfälle\n0;1\n").table.age_definition is None
    assert read("Alter;Todesfälle\n0;1\n", age_definition="event").table.age_definition == "event"
    assert read("Jahr;Jahrgang;Todesfälle\n2020;1950;1\n").table.age_definition == "reached"


def test_a_balance_by_the_age_on_1_january_is_refused():
    assert "age reached" in refusal(balance(newborns_at_start=47)).message


def test_migrations_between_cantons_are_moves_where_both_ends_are_in_the_table():
    assert {"moves_in", "moves_out"} < set(read(balance()).table.values)
    assert {"arrivals", "departures"} < set(read(balance(), select={"region": "VD"}).table.values)
    placed = {"Arrivée intercantonale": "arrivals", "Départ intercantonal": "departures"}
    assert {"arrivals", "departures"} < set(read(balance(), columns=placed).table.values)


def test_naturalisations_are_negative_on_foreign_rows():
    assert rows("Heimat;Einbürgerungen\nSchweiz;4\nAusland;4\n")[1:] == ["foreign,-4", "swiss,4"]


def test_periods_of_mortality_are_their_last_years_and_those_of_counts_are_refused():
    body = "1940-43,50,0.2\n1949-52,50,0.1\n"
    assert rows(f"period,age,death_rate\n{body}")[1:] == ["1943,50,0.2", "1952,50,0.1"]
    assert refusal(f"period,age,deaths\n{body}").value == "1940-43"


def test_the_band_of_a_trajectory_is_its_relative_error():
    assert rows("year,net_migration,low,high\n2021,20,15,25\n2022,40,36,44\n") == [
        "year,net_migration,relative_error",
        "2021,20,0.25",
        "2022,40,0.1",
    ]
