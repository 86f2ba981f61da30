"""Nobody is counted twice, and nobody is lost in silence."""

import numpy as np
import pytest

from tests.reading.files import notices, pcaxis, read, refusal, rows

LEVELS = (
    "Region;Geburten\nSchweiz;32\n- Uri;10\n>> Kanton Uri;10\n......1201 Altdorf;10\n- Zug;20\n"
    ">> Kanton Zug;20\n......1701 Baar;12\n......1702 Cham;8\nOhne Angabe;2\n"
)


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        (None, ["1201 Altdorf,10", "1701 Baar,12", "1702 Cham,8"]),
        ("district", ["Kanton Uri,10", "Kanton Zug,20"]),
        ("canton", ["Uri,10", "Zug,20"]),
        ("country", ["Schweiz,32"]),
    ],
)
def test_one_level_of_regions_is_kept(level, expected):
    assert rows(LEVELS, region_level=level)[1:] == expected


def test_the_unknown_category_is_reported_with_its_count():
    assert "births 2" in notices(LEVELS)["unknown_category"]
    assert read(LEVELS).account["unknown"] == {"region": {"births": 2}}


def test_levels_that_cover_different_people_need_a_choice():
    assert "region_level" in refusal(LEVELS.replace("......1702 Cham;8\n", "")).hint


def test_levels_are_not_added_up_and_not_guessed():
    assert "levels" in refusal(LEVELS, columns={"Region": "sum"}).message
    assert "prefix" in refusal("Gebiet;Geburten\nNord;9\n- Adorf;4\nSüd;7\n").message
    assert "Kanton Zug" in notices("Gebiet;Geburten\nKanton Zug;9\nBaar;4\n")["regions_may_overlap"]


def by_age(heading, regions):
    lines = (f"{r};{age};{n}\n" for r, counts in regions.items() for age, n in enumerate(counts))
    return f"{heading};age;population\n" + "".join(lines)


A, B, C = [5, 9, 2, 7, 4, 8], [3, 1, 6, 2, 9, 4], [7, 2, 2, 5, 1, 3]
AB, ABC = [8, 10, 8, 9, 13, 12], [15, 12, 10, 14, 14, 15]


@pytest.mark.parametrize("heading", ["region", "Gemeinde"])
@pytest.mark.parametrize(
    "regions",
    [
        {"A": A, "Schweiz": ABC, "B": B, "C": C},
        {"A": A, "B": B, "C": C, "Total": ABC},
        {"Aargau": ABC, "A": A, "B": B, "C": C},
        {"Ganzes Tal": ABC, "Oben": AB, "A": A, "B": B, "C": C},
        {"A": A, "B": B, "Oben": AB, "C": C},
    ],
    ids=lambda regions: " ".join(regions),
)
def test_a_region_that_is_evidently_a_sum_is_left_out(heading, regions):
    assert read(by_age(heading, regions)).table.labels("region") == ["A", "B", "C"]


def test_a_region_that_equals_a_sum_can_be_kept():
    text = by_age("region", {"CH": AB, "A": A, "B": B})
    assert read(text, find_subtotals=False).table.labels("region") == ["A", "B", "CH"]


def test_a_sum_by_chance_is_a_region():
    regions = {name: [k * n for n in A] for k, name in enumerate("ABC", start=1)}
    assert read(by_age("region", regions)).table.labels("region") == ["A", "B", "C"]
    assert len(rows("region,population\nA,1\nB,2\nC,3\n")) == 4


def test_the_commune_of_alle_is_no_total():
    assert len(rows("Commune;Décès\nAlle;7\nPorrentruy;80\nBure;6\n")) == 4


def test_switzerland_among_countries_is_no_total():
    assert len(rows("GEO;Deaths\nSwitzerland;70\nAustria;80\nItaly;600\n")) == 4


def test_communes_are_kept_where_cantons_stand_beside_them():
    text = "Kanton;Gemeinde;Geburten\nZG;Baar;1\nZG;Cham;2\nZG;Total;3\nUR;Altdorf;7\nUR;Total;7\n"
    assert rows(text)[1:] == ["Altdorf,7", "Baar,1", "Cham,2"]


def test_communes_of_one_name_are_not_merged():
    assert refusal("Kanton;Gemeinde;Geburten\nAG;Buchs;1\nSG;Buchs;2\nAG;Baden;3\nAG;Brugg;9\n")


def test_age_groups_among_single_ages_are_subtotals():
    text = "Alter;Todesfälle\n0;1\n1;2\n0-1;3\n2;4\n3+;5\n2+;9\nTotal;12\n"
    assert rows(text)[1:] == ["0,1", "1,2", "2,4", "3,5"]


def test_a_group_within_another_is_not_added_to_it():
    text = "Alter;Bevölkerung\n0-64;80\n65+;20\n80+;5\n"
    assert rows(text)[1:] == ["0,64,80", "65,,20"]
    assert "80+" in notices(text)["ages_nested"]


def test_overlapping_age_groups_are_refused():
    assert "overlap" in refusal("Alter;Bevölkerung\n0-5;1\n5-10;2\n").message


@pytest.mark.parametrize("total", [500, 1500])
def test_cells_that_contradict_their_total_are_refused_unless_accepted(total):
    text = f"Geschlecht;Bevölkerung\nMann;400\nFrau;600\nTotal;{total}\n"
    assert refusal(text).row == 4
    assert "1,000" in notices(text, check_totals=False)["totals_differ"]


def test_a_part_of_a_total_is_read_with_a_notice():
    text = "Kanton;Bevölkerung\nSchweiz;9000\nUri;40\n"
    assert rows(text)[1:] == ["Uri,40"]
    assert "9,000" in notices(text)["totals_differ"]


@pytest.mark.parametrize(
    "text",
    [
        "Alter;Zivilstand;Bevölkerung\n30;ledig;4\n30;verheiratet;6\n",
        "Alter;Haushalt;Bevölkerung\n30;privat;4\n30;kollektiv;6\n",
        "Alter;Haushalt;Bevölkerung\n30;Haushalt - Total;10\n30;privat;4\n30;kollektiv;6\n",
        "age,marital_status,population\n30,single,4\n30,married,6\n",
        "Bevölkerung\nAlter;Ledig;Verheiratet\n30;4;6\n",
    ],
)
def test_a_dimension_that_is_not_modelled_is_summed_over_with_a_notice(text):
    assert rows(text) == ["age,population", "30,10"]
    assert "dimension_summed" in notices(text)


def test_a_table_of_one_category_says_so():
    assert "ledig" in notices("Alter;Zivilstand;Bevölkerung\n30;ledig;4\n")["one_category"]


def test_a_sum_neither_hides_a_missing_value_nor_a_negative_one():
    text = "Alter;Zivilstand;Bevölkerung\n30;ledig;{}\n30;verheiratet;6\n"
    assert rows(text.format("..."))[1] == "30,"
    assert refusal(text.format(-1)).row == 2


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("Bevölkerungstyp", ["Ständige", "Nichtständige"]),
        ("Prognose", ["A", "B"]),
        ("Annahme", ["tief", "hoch"]),
        ("agedef", ["COMPLET", "REACH"]),
        ("Monat", ["Dezember", "Juni"]),
        ("Darstellung", ["Anzahl", "Anteil in %"]),
        ("Indikator", ["Schüler", "Lehrer"]),
        ("Schlüssel", ["1", "2"]),
        ("Einzugsraum", ["Uri", "Zug"]),
    ],
)
def test_categories_that_may_not_add_up_need_a_choice(heading, labels):
    text = f"Alter;{heading};Wert\n30;{labels[0]};4\n30;{labels[1]};6\n"
    assert "options.select" in refusal(text, "population").hint
    assert rows(text, "population", select={heading: labels[0]})[1:] == ["30,4"]


def test_rates_are_never_added_up():
    text = "Alter;Zivilstand;Geburtenziffer\n30;ledig;0.1\n30;verheiratet;0.2\n"
    assert "cannot be added" in refusal(text).message


def test_a_sum_of_rounded_regions_is_left_out():
    parts = {"A": [10 * n + 0.4 for n in A + B], "B": [10 * n + 0.4 for n in C + A]}
    regions = {"Tal": [a + b for a, b in zip(*parts.values(), strict=True)], **parts}
    text = by_age("Gemeinde", {name: map(round, counts) for name, counts in regions.items()})
    assert read(text).table.labels("region") == ["A", "B"]


def test_rounded_shares_of_one_population_are_regions():
    shares = {"A": 0.5, "B": 0.3, "C": 0.2}
    regions = {
        k: [round(share * (97 * n + 1)) + (k == "A") for n in A + B] for k, share in shares.items()
    }
    assert read(by_age("Gemeinde", regions)).table.labels("region") == ["A", "B", "C"]


@pytest.mark.parametrize(
    "text",
    [
        "Commune;Naissances\nNord;30\nA;10\nB;20\nSud;47\nC;40\nD;7\n",
        "Commune;Naissances\nA;10\nB;20\nNord;30\nC;40\nD;7\nSud;47\nPays;77\n",
        "Bezirk;Gemeinde;Geburten\nNord;;30\n;A;10\n;B;20\nSüd;;47\n;C;40\n;D;7\n",
        "Gemeinde;Geburten\nA;10\nB;20\nC;40\nD;7\nMittelwert;19\nVeränderung zum Vorjahr;2\n",
    ],
)
def test_only_the_communes_of_a_list_are_regions(text):
    assert rows(text)[1:] == ["A,10", "B,20", "C,40", "D,7"]


def test_an_age_that_is_none_is_the_total_if_its_count_is():
    text = "Età;Popolazione\n" + "".join(f"{age};10\n" for age in range(20))
    assert len(rows(f"{text}999;200\n")) == 1 + 20
    assert refusal(f"{text}999;3\n").row == 22


def test_the_total_of_a_dimension_that_is_not_modelled_is_not_added_to_its_parts():
    text = "Todesursache;Todesfälle\nAlle Todesursachen;10\nKrebs;3\n"
    assert rows(text)[1] == "10"
    cube = pcaxis("Todesfälle", {"Ort des Todes": ["Überall", "Spital"], "Jahr": ["2023"]}, "10 3")
    assert rows(cube.replace("DATA", 'ELIMINATION("Ort des Todes")="Überall";DATA'))[1] == "2023,10"


def listed(**regions):
    return "Gebiet;Geburten\n" + "".join(f"{name};{n}\n" for name, n in regions.items())


@pytest.mark.parametrize(
    "regions",
    [
        {"Uri": 1, "Zug": 4, "Jura": 1, "Glarus": 0, "Obwalden": 2},
        {"Bezirk A": 30, "Bezirk B": 30, "Bezirk C": 12, "Bezirk D": 18},
        {"Luzern": 900, "Kriens": 500, "Emmen": 400, "Horw": 130},
    ],
    ids=["cantons", "districts", "a town with a canton's name"],
)
def test_regions_of_one_level_are_kept_although_some_add_up(regions):
    assert read(listed(**regions)).table.labels("region") == sorted(regions)


@pytest.mark.parametrize(
    ("first", "others"), [("Zug", {"Baar": 3, "Cham": 2}), ("A", {"B": 1, "C": 0, "D": 1, "E": 3})]
)
def test_a_small_sum_may_be_chance_and_needs_a_choice(first, others):
    text = listed(**{first: 5}, **others)
    assert "find_subtotals" in refusal(text).hint
    assert len(read(text, find_subtotals=False).table) == len(others) + 1
    assert len(read(text, exclude={"region": first}).table) == len(others)


def test_a_large_sum_is_no_chance_unless_the_numbers_are_round():
    assert len(read(listed(Nord=20431, Süd=18007, Ost=5120, Stadt=43558)).table) == 3
    assert len(read(listed(Nord=10000, Süd=20000, Ost=30000)).table) == 3


def test_switzerland_may_equal_another_country():
    assert len(read(listed(Schweiz=5, Italien=5, Malta=2)).table) == 3


def test_a_last_row_without_a_label_must_be_the_total():
    text = "Alter;Todesfälle\n0;1\n1;0\n2;1\n;{}\n"
    assert rows(text.format(2))[1:] == ["0,1", "1,0", "2,1"]
    assert refusal(text.format(4)).row == 5


def test_regions_that_repeat_the_communes_of_a_canton_are_not_kept_beside_them():
    levels = {"A": 2, "B": 5, "C": 9, "Bezirk X": 7, "Bezirk Y": 9, "Zürich - ganzer Kanton": 16}
    assert read(listed(**levels)).table.labels("region") == ["A", "B", "C"]
    assert "exclude" in refusal(listed(**levels, Oberland=11, Unterland=5)).hint


@pytest.mark.parametrize("seed", range(10))
def test_no_commune_of_a_long_list_of_small_counts_is_lost(seed):
    random = np.random.default_rng(seed)
    counts = random.poisson(0.3 * random.lognormal(0, 1.2, (300, 1)), (300, 12))
    text = by_age("Gemeinde", {f"Dorf {i}": row for i, row in enumerate(counts)})
    assert read(text).table.frame["population"].sum() == counts.sum()


def test_a_withheld_cell_does_not_hide_a_sum():
    regions = {"Tal": AB * 2, "A": ["...", *A[1:], *A], "B": B * 2}
    assert read(by_age("Gemeinde", regions)).table.labels("region") == ["A", "B"]


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("StichtagDatMonat", ["November", "Dezember"]),
        ("Erhebung", ["2023-06-30", "2023-12-31"]),
        ("Erhebung", ["Q1", "Q2"]),
    ],
)
def test_the_populations_of_several_days_are_not_added_up(heading, labels):
    text = f"Jahr;{heading};Bevölkerung\n2023;{labels[0]};4\n2023;{labels[1]};6\n"
    assert "options.select" in refusal(text).hint
