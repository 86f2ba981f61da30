"""Tables as offices lay them out. All figures are synthetic."""

import pytest

from tests.reading.files import notices, read, refusal, rows, workbook

BY_SEX = ["year,sex,age,population", "2024,f,0,11", "2024,f,1,13", "2024,m,0,10", "2024,m,1,12"]
LAYOUTS = {
    "sexes across": "Popolazione residente permanente al 31.12.2024\n\n"
    "Età;Totale;Uomini;Donne\nTotale;46;22;24\n0 anni;21;10;11\n1 anno e più;25;12;13\n"
    "\nFonte: UST",
    "ages across": "Année;Sexe;0;1+;Total\n2024;H;10;12;22\n2024;F;11;13;24\n",
    "ages under a heading": ";;Alter;\nJahr;Geschlecht;0;1\n2024;M;10;12\n2024;W;11;13\n",
    "years across": "sex,age,2024\nmale,0,10\nmale,1,12\nfemale,0,11\nfemale,1,13\n",
    "two rows of headings": "Alter;2024;;\n;Männer;Frauen;Total\n0;10;11;21\n1;12;13;25\n",
    "fused headings": "age,pop_m_2024,pop_f_2024\n0,10,11\n1,12,13\n",
    "sex and age fused": "Jahr;m_0;m_1;w_0;w_1\n2024;10;12;11;13\n",
    "percentages beside": "Bevölkerung 2024\nAlter;Männer;;Frauen;\n;Anzahl;in %;Anzahl;in %\n"
    "0;10;45.5;11;45.8\n1;12;54.5;13;54.2\n",
    "blank repeats": "Jahr;Geschlecht;Alter;Anzahl\n2024;Mann;0;10\n;;1;12\n;Frau;0;11\n;;1;13\n",
    "blank repeats with totals": "Jahr;Geschlecht;Alter;Anzahl\n2024;Mann;0;10\n;;1;12\n"
    ";;Total;22\n;Frau;0;11\n;;1;13\n;;Total;24\n;Total;;46\n",
    "sections": "Age;2024\nHommes\n0;10\n1;12\n\nFemmes\n0;11\n1;13\n",
    "stacked tables": "Männer\nAlter;2024\n0;10\n1;12\n\nFrauen\nAlter;2024\n0;11\n1;13\n",
    "a title at both ends of a row": "Population en 2024\nSituation en fin d'année;;;Canton\n"
    ";Hommes;Femmes;Total\n0 an;10;11;21\n1 an;12;13;25\n",
    "age and year of birth": "Jahr;Alter;Jahrgang;M;F\n2024;0;2024;10;11\n2024;1;2023;12;13\n",
    "unheaded stub": "Population au 31 décembre 2024\n;Hommes;Femmes\n0;10;11\n1;12;13\n",
    "unheaded codes and texts": ";;;;0 Jahre;1 Jahr\n2024;2024;1;Mann;10;12\n;;2;Frau;11;13\n",
    "a unit below the values": "year;sex;age;population\n;;;(rounded)\n"
    "2024;m;0;10\n2024;m;1;12\n2024;f;0;11\n2024;f;1;13\n",
    "row numbers": ",year,sex,age,n\n1,2024,m,0,10\n2,2024,m,1,12\n3,2024,f,0,11\n4,2024,f,1,13\n",
    "a row of units": "year,sex,age,population\n,,years,persons\n"
    "2024,m,0,10\n2024,m,1,12\n2024,f,0,11\n2024,f,1,13\n",
    "years of birth": "Jahr;Jahrgang;Männer;Frauen\n2024;2024;10;11\n2024;2023 und früher;12;13\n",
    "years of birth across": ";;Jahrgang;\nJahr;Geschlecht;2024;2023\n2024;m;10;12\n2024;w;11;13\n",
    "1 January": "Population on 1 January 2025\nAge,Males,Females\n0,10,11\n1,12,13\n",
    "dates": "Stichtag;Alter;Mann;Frau\n01.01.2025;0;10;11\n01.01.2025;1;12;13\n",
    "codes beside texts": "StichtagDatJahr,AlterVSort,AlterVCd,SexCd,SexLang,AnzBestWir\n"
    "2024,1,0,1,männlich,10\n2024,2,1,1,männlich,12\n2024,1,0,2,weiblich,11\n2024,2,1,2,weiblich,13\n",
    "sdmx codes": "DATAFLOW,FREQ,SEX,AGE,TIME_PERIOD,OBS_VALUE,OBS_STATUS\n"
    "X:Y(1.0),A,M,Y_LT1,2024,10,P\nX:Y(1.0),A,M,Y_GE1,2024,12,A\nX:Y(1.0),A,_T,_T,2024,46,A\n"
    "X:Y(1.0),A,F,Y_LT1,2024,11,A\nX:Y(1.0),A,F,Y_GE1,2024,13,A\n",
    "sdmx codes and labels in one cell": "SEX: Sex,AGE: Age,TIME_PERIOD: Time,OBS_VALUE\n"
    "1: Male,Y0: 0 years,2024,10\n1: Male,Y1: 1 year,2024,12\n"
    "2: Female,Y0: 0 years,2024,11\n2: Female,Y1: 1 year,2024,13\n",
    "sdmx pairs": "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,SEX,Geschlecht,AGE,Altersjahr,"
    "TIME_PERIOD,Time Period,OBS_VALUE,Observation value,DATASET_COMMENT,Bemerkungen\n"
    + "".join(
        f'DATAFLOW,CH1:DF(1.0),Ständige Wohnbevölkerung,I,{cell},2024,,{count},,C,"a; b\n\n""c"""\n'
        for cell, count in {
            "1,Mann,Y0,0 Jahre": 10,
            "1,Mann,Y1,1 Jahr": 12,
            "2,Frau,Y0,0 Jahre": 11,
            "2,Frau,Y1,1 Jahr": 13,
            "_T,Beide,Y1,1 Jahr": 25,
        }.items()
    ),
    "packed first column": "freq,unit,sex,age\\TIME_PERIOD\t2024 \n"
    "A,NR,M,Y_LT1\t10 p\nA,NR,M,Y_OPEN\t12 \nA,NR,F,Y_LT1\t11 \nA,NR,F,Y_OPEN\t13 ep\n",
    "fused totals": "Jahr;Geschlecht - Total 0 Jahre;Mann Alter - Total;Mann 0 Jahre;Mann 1 Jahr;"
    "Frau 0 Jahre;Frau 1 Jahr\n2024;21;22;10;12;11;13\n",
    "continued beside itself": "Bevölkerung 2024\nAlter;M;F;;Alter;M;F\n0;10;11;;1;12;13\n",
    "an outline": "Bevölkerung\n;2024\nMänner;22\n0;10\n1;12\nFrauen;24\n0;11\n1;13\n",
    "a pivot table": "Année;2024\n\nSomme de Population;Sexe\nAge;H;F;Total général\n"
    "0;10;11;21\n1;12;13;25\n",
    "numbered columns": "Bevölkerung 2024\nAlter;männl.;weibl.;M+W\n1;2;3;4\n"
    "0;10;11;21\n1;12;13;25\n",
    "a sum without a label": "Bevölkerung 2024\nAlter;M;F\n0;10;11\n1;12;13\n;22;24\n",
    "figures that describe": "Bevölkerung 2024\nAlter;M;F;davon Ausländer;Männer je 100 Frauen\n"
    "0;10;11;3;90.9\n1;12;13;4;92.3\nDurchschnittsalter;0.5;0.5;0.6;\n",
    "counted sexes": "Année;Âge;Nombre d'hommes;Nombre de femmes;Ensemble\n"
    "2024;0;10;11;21\n2024;1;12;13;25\n",
    "ages over two rows": "Jahr;Geschlecht;0;1 und\n;;Jahre;mehr Jahre\n"
    "2024;m;10;12\n2024;w;11;13\n",
    "unstacked by pandas": ",,population,population\nage,,0,1\nyear,sex,,\n"
    "2024,m,10,12\n2024,f,11,13\n",
    "genesis": ";;Geschlecht;\n;;männlich;weiblich\n31.12.2024;unter 1 Jahr;10;11\n"
    "31.12.2024;1-Jährige;12;13\n",
    "genesis flat": "Zeit;1_Merkmal_Label;1_Auspraegung_Label;2_Merkmal_Label;2_Auspraegung_Label;"
    "BEVSTD__Bevoelkerungsstand__Anzahl\n"
    + "".join(
        f"31.12.2024;Geschlecht;{sex};Altersjahre;{age}-Jährige;{first + 2 * age}\n"
        for sex, first in (("männlich", 10), ("weiblich", 11))
        for age in (0, 1)
    ),
    "one sheet a sex": workbook(
        {
            "Männer": [["Alter", 2024], [0, 10], [1, 12]],
            "Frauen": [["Alter", 2024], [0, 11], [1, 13]],
        }
    ),
    "the year as the sheet": workbook({"2024": [["Alter", "M", "F"], [0, 10, 11], [1, 12, 13]]}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_rows(layout):
    assert rows(LAYOUTS[layout], "population") == BY_SEX


@pytest.mark.parametrize(
    "headings",
    [
        "Schweizer;Schweizerinnen;Ausländer;Ausländerinnen",
        "Suisses;Suissesses;Etrangers;Etrangères",
        "Svizzeri;Svizzere;Stranieri;Straniere",
        "Hommes suisses;Femmes suisses;Hommes étrangers;Femmes étrangères",
        "Schweiz;;Ausland;\n;Mann;Frau;Mann;Frau",
        ";Schweiz;;Ausland\n;Mann;Frau;Mann;Frau",
        '"Schwei-\nzer";;"Aus-\nländer";\n;Mann;Frau;Mann;Frau',
        "CH-M;CH-F;Ausl.-M;Ausl.-F",
    ],
)
def test_sex_and_nationality_can_share_a_heading(headings):
    assert rows(f"Alter;{headings}\n0;1;2;3;4\n", "population")[1:] == [
        "foreign,f,0,4",
        "foreign,m,0,3",
        "swiss,f,0,2",
        "swiss,m,0,1",
    ]


def test_breakdowns_side_by_side_count_nobody_twice():
    text = "Alter;Total;Mann;Frau;Schweizer;Ausländer\n0;10;4;6;7;3\n"
    assert rows(text, "population") == ["sex,age,population", "f,0,6", "m,0,4"]
    assert "nationality" in notices(text, "population")["breakdown_left_out"]
    assert rows(text, "population", select={"sex": "total"})[1:] == ["foreign,0,3", "swiss,0,7"]


def test_a_column_of_one_part_does_not_replace_its_total():
    assert rows("Alter;Bevölkerung;Ausländer\n0;10;3\n") == ["age,population", "0,10"]


def test_cantons_across_are_regions_and_the_country_their_total():
    assert rows("Alter;Schweiz;ZH;BE\n0;30;10;20\n", "deaths")[1:] == ["BE,0,20", "ZH,0,10"]


def test_other_labels_across_need_their_dimension():
    text = "Alter;Aarau;Baden\n0;10;20\n1;11;21\n"
    assert "options.across" in refusal(text, "population").hint
    assert rows(text, "population", across="region")[1::2] == ["Aarau,0,10", "Baden,0,20"]
    assert rows(text, "population", across="sum")[1:] == ["0,30", "1,32"]


def test_the_number_of_a_commune_across_is_no_year():
    text = "Alter;1701 Baar;1702 Cham\n0;1;2\n"
    assert rows(text, "deaths", across="region")[1:] == ["1701 Baar,0,1", "1702 Cham,0,2"]
    fused = "Alter;Bülach Männer;Bülach Frauen\n0;1;2\n"
    assert rows(fused, "deaths", across="region")[1:] == ["Bülach,f,0,2", "Bülach,m,0,1"]


def test_a_label_across_that_is_not_understood_is_not_lost():
    text = "Jahr;0-64;65-79;Hochbetagte\n2020;70;20;10\n"
    assert refusal(text, "population").column == "Hochbetagte"
    mended = {"across": "age", "labels": {"age": {"Hochbetagte": "80+"}}}
    assert rows(text, "population", **mended)[3] == "2020,80,,10"


def test_groups_of_columns_that_are_not_understood_are_never_mixed():
    text = "Alter;Aarau;;Baden;\n;Mann;Frau;Mann;Frau\n0;1;2;3;4\n"
    assert "options.across" in refusal(text, "population").hint
    assert rows(text, "population", across="region")[1] == "Aarau,f,0,2"


YEARLY = {str(year): [["Alter", "Todesfälle"], [0, year - 2000]] for year in (2021, 2020)}


def test_one_sheet_a_year_is_one_table():
    book = workbook(YEARLY | {"Hinweise": [["Quelle", "BFS"], ["Stand", 2022]]})
    assert rows(book) == ["year,age,deaths", "2020,0,20", "2021,0,21"]
    assert "Hinweise" in notices(book)["sheets_left_out"]
    assert rows(book, sheet=2020) == rows(book, sheet=2) == ["year,age,deaths", "2020,0,20"]


def test_a_bad_sheet_is_named_and_not_skipped():
    fault = refusal(workbook(YEARLY | {"2019": [["Alter", "Todesfälle"], [0, 1], [1, "viele"]]}))
    assert (fault.table, fault.row) == ("file, sheet 2019", 3)


def test_sheets_that_do_not_say_how_they_differ_need_an_option():
    book = workbook(dict(zip(["Nord", "Süd"], YEARLY.values(), strict=True)))
    assert refusal(book).field == "options.sheet"
    assert rows(book, sheet="süd")[1:] == ["0,20"]
    assert rows(book, columns={"sheet": "region"})[1:] == ["Nord,0,21", "Süd,0,20"]


@pytest.mark.parametrize("first", ["1;2;3", "2010;2020;2030", "*;*;*", "-;-;-", ";;"])
@pytest.mark.parametrize("corner", ["Gemeinde", ""])
def test_a_first_row_that_resembles_headings_is_a_row(corner, first):
    text = f"{corner};2020;2021;2022\nAdorf;{first}\nUri;10;20;4\n"
    assert read(text, "births").table.labels("region") == ["Adorf", "Uri"]


def test_a_last_line_that_may_be_a_row_is_not_left_out_in_silence():
    assert "Line 3" in notices("region,population\nA,1\nSource,7\n")["notes_left_out"]


def test_one_table_a_year_on_one_sheet_is_one_table():
    text = "Todesfälle 2020\nAlter;Anzahl\n0;1\n\nTodesfälle 2021\nAlter;Anzahl\n0;5\n"
    assert rows(text) == ["year,age,deaths", "2020,0,1", "2021,0,5"]


def test_the_rows_of_headings_can_be_named():
    text = "a;b;c\n1;2;3\nsex;age;deaths\nf;0;5\n"
    assert refusal(text)
    assert rows(text, header_rows=[3]) == ["sex,age,deaths", "f,0,5"]


def test_the_account_says_how_the_file_was_read():
    account = read(LAYOUTS["sexes across"].encode("cp1252")).account
    assert account | {"columns": None} == {
        "format": "csv",
        "encoding": "cp1252",
        "separator": ";",
        "header_rows": [3],
        "data_rows": [4, 6],
        "across": ["sex"],
        "columns": None,
        "totals": {"left_out": 5, "checked": 5, "differing": 0},
    }
    assert account["columns"]["Età"] == "age"


@pytest.mark.parametrize("years", [";;2022;;;2023;", ";;;2022;;;2023", ";2022;;;2023;;\n"])
def test_a_heading_spans_its_group_wherever_it_stands_above_it(years):
    text = f"{years}\nAge;H;F;T;H;F;T\n0;1;2;3;4;5;9\n"
    assert rows(text, "deaths")[1:] == ["2022,f,0,2", "2022,m,0,1", "2023,f,0,5", "2023,m,0,4"]


def test_tables_side_by_side_must_have_the_same_ages():
    text = "Alter;Männer;Alter;Frauen\n0;10;1;13\n1;12;0;11\n"
    assert "both give age" in refusal(text, "population").message


def test_a_canton_in_a_fused_heading_keeps_its_spelling():
    text = "Alter;St. Gallen Mann;Bern / Berne Mann\n0;1;2\n"
    assert rows(text, "deaths")[1:] == ["Bern / Berne,m,0,2", "St. Gallen,m,0,1"]


def test_a_title_says_that_unheaded_names_are_regions():
    text = "Décès selon la commune\n;2023\nBulle;5\nRiaz;2\n"
    assert rows(text)[1:] == ["2023,Bulle,5", "2023,Riaz,2"]


def test_a_stray_label_among_unheaded_ages_is_refused():
    ages = "".join(f"{age} Jahre;1;1\n" for age in range(20))
    assert refusal(f";Mann;Frau\n{ages}Greise;1;1\nTotal;21;21\n", "deaths").value == "Greise"


def test_a_dataflow_dates_its_population_beside_a_total_and_in_any_case():
    text = "dataflow,sex,time_period,obs_value\nESTAT:DEMO_PJAN(1.0),F,2024,5\nTotal,T,2024,5\n"
    assert rows(text, "population")[1] == "2023,f,5"


def test_a_year_may_be_formatted_with_thousands():
    assert rows("Jahr;Todesfälle\n2'023;1'200\n")[1] == "2023,1200"


def test_a_column_of_identifiers_is_no_count():
    assert "not clear" in refusal("ID;Geschlecht;Alter\n1000;m;0\n1001;w;0\n", "population").message


def test_a_row_of_column_numbers_is_left_out_with_a_notice():
    assert "Line 3" in notices(LAYOUTS["numbered columns"])["column_numbers_left_out"]


def test_the_only_row_of_age_one_is_no_row_of_column_numbers():
    read = rows("Bevölkerung 2024\nAlter;M;F\n1;2;3\n0;4;4\n2;5;1\n", "population")
    assert {"2024,m,1,2", "2024,f,1,3"} < set(read)
