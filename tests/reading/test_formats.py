"""One table, saved in every ordinary way, reads alike."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from tests.reading.files import (
    COLUMNS,
    COUNTS,
    DIMENSIONS,
    EXPECTED,
    FORMATS,
    TABLE,
    TITLE,
    delimited,
    jsonstat,
    notices,
    pcaxis,
    read,
    refusal,
    rows,
    workbook,
)

CSV = delimited()
PX = FORMATS["px"].decode("iso-8859-15")
ROWS = [dict(zip(TABLE[0], row, strict=True)) for row in TABLE[1:]]


def grouped(thousands, decimal):
    return lambda number: f"{number:,}".translate({ord(","): thousands, ord("."): decimal})


FORMS = FORMATS | {
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{f"separator {s!r}": delimited(s) for s in (",", "\t", "|", "; ")},
    **{f"thousands {t!r}": delimited(";", grouped(t, ".")) for t in "'’ \u00a0\u202f,"},
    "decimal comma": delimited(";", grouped("", ",")),
    "points and decimal comma": delimited(";", grouped(".", ",")),
    "quoted thousands": delimited(",", lambda number: f'"{number:,}"'),
    "flags": delimited(";", lambda number: f"{number} p"),
    "spaces between quoted texts": delimited(" ", table=[[f'"{c}"' for c in r] for r in TABLE]),
    "a rule below the headings": CSV.replace("\n", "\n;;-;-;-\n", 1),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "sep line": "sep=;\n" + CSV,
    "upper case": CSV.upper().replace("ZÜRICH", "Zürich").replace("GENÈVE", "Genève"),
    "decomposed accents": CSV.replace("ü", "u\u0308", 1),
    "title and notes": f"{TITLE}, nach Alter\nStand:;2025\n\n{CSV}\n1) Provisorisch\nQuelle: BFS\n",
    "empty rows": CSV.replace("\n", "\n;;;;\n\n"),
    "trailing separator": CSV.replace("\n", ";\n"),
    "footnotes": CSV.replace("Alter", "Alter 1)")
    .replace("Genève", "Genève²")
    .replace("Frau", "Frau*"),
    "repeated headings": CSV.replace(
        "2024;Genève;Mann;0", CSV.split("\n")[0] + "\n2024;Genève;Mann;0"
    ),
    "total row": CSV + f"Total;;;;{sum(COUNTS)}\n",
    "px in utf-8": PX,
    "px with split text": PX.replace('"1 Jahr und mehr"', '"1 Jahr "\n"und mehr"'),
    "json-stat by position": jsonstat(TITLE, DIMENSIONS, dict(enumerate(COUNTS))),
    "json rows": json.dumps({"rows": ROWS}),
    "json list": json.dumps(ROWS),
    "offset sheet": workbook(
        {"Info": [["Hinweise"], ["Keine"]], "T1": [[], *(["", *r] for r in TABLE)]}
    ),
    "numbers as text": workbook({"T1": [[str(cell) for cell in row] for row in TABLE]}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(form):
    assert rows(FORMS[form]) == EXPECTED


@pytest.mark.parametrize("name", FORMATS)
def test_the_format_is_told_by_the_content(name):
    assert read(FORMATS[name]).account["format"] == name


def test_a_version_1_bundle_of_json_stat_is_read():
    dataset = json.loads(FORMATS["json-stat"])
    dataset["dimension"] |= {"id": dataset.pop("id"), "size": dataset.pop("size")}
    assert rows(json.dumps({"dataset": dataset})) == EXPECTED


@pytest.mark.parametrize("form", ["csv", "semicolons", "parquet", "json"])
def test_values_come_back_to_the_bit(form):
    values = np.random.default_rng(1).random(150) ** 9
    frame = pd.DataFrame({"age": range(150), "death_quotient": values})
    content = {
        "csv": frame.to_csv(index=False),
        "semicolons": frame.to_csv(index=False, sep=";", decimal=","),
        "parquet": frame.to_parquet(),
        "json": json.dumps({"columns": frame.to_dict("list")}),
    }[form]
    assert read(content).table.frame["death_quotient"].tolist() == values.tolist()


@pytest.mark.parametrize("encoding", ["cp850", "mac-roman"])
def test_another_code_page_is_refused_until_it_is_named(encoding):
    assert "options.encoding" in refusal(CSV.encode(encoding)).hint
    assert rows(CSV.encode(encoding), encoding=encoding) == EXPECTED


@pytest.mark.parametrize("number", ["1.234", "1,234"])
def test_a_mark_that_may_group_thousands_is_refused_until_it_is_named(number):
    text = f"Alter;Bevölkerung\n0;{number}\n1;987\n"
    fault = refusal(text)
    assert (fault.row, fault.value, "options.decimal" in fault.hint) == (2, number, True)
    assert rows(text, decimal=number[1])[1] == "0,1.234"
    assert rows(text, decimal="," if number[1] == "." else ".")[1] == "0,1234"


def test_other_cells_show_what_a_mark_means():
    assert rows("Alter;Bevölkerung\n0;1.234\n1;1.234.567\n")[1] == "0,1234"
    assert rows("Alter;Bevölkerung\n0;1.234\n1;2.5\n")[1] == "0,1.234"
    assert rows("Alter;Bevölkerung\n0;1.234\n1;1.230\n2;987\n")[1] == "0,1234"
    assert rows("age,population\n0,1.234\n")[1] == "0,1.234"
    assert rows(workbook({"T": [["Alter", "Bevölkerung"], [0, 1.234]]}))[1] == "0,1.234"


def test_two_decimal_marks_in_one_table_are_refused():
    assert refusal("Alter;Bevölkerung\n0;1.5\n1;2.5\n2;3,5\n").row == 4


@pytest.mark.parametrize("mark", ["...", "…", "*", "X", "( )", ":", "-", "n/a", ""])
def test_a_mark_is_missing_unless_it_is_said_to_be_zero(mark):
    text = f"Alter;Todesfälle\n0;3\n1;{mark}\n2;4\n"
    assert rows(text)[2] == "1,"
    assert "1 of deaths" in notices(text)["missing_values"]
    assert rows(text, zero_marks=[mark])[2] == "1,0"


def test_in_pc_axis_a_dash_is_zero_and_dots_are_missing():
    text = pcaxis("Todesfälle", {"Jahr": ["2020"], "Alter": ["0", "1", "2"]}, '"-" "..." 4')
    assert rows(text)[1:] == ["2020,0,0", "2020,1,", "2020,2,4"]


@pytest.mark.parametrize("cell", ["NaN", "inf", "-3", "12 Personen", "1'23", "(12)", "1e999"])
def test_a_bad_number_is_named_by_its_line(cell):
    text = f'Titel\n\nAlter;Todesfälle;Bemerkung\n0;3;"zwei\nZeilen"\n\n1;{cell};\n2;4;\n'
    assert refusal(text).row == 7


def test_a_spreadsheet_error_is_no_empty_cell():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["age", "deaths"], [0, 5], [1]]):
            sheet.write_row(number, 0, row)
        sheet.write_formula(2, 1, "=1/0", None, "#DIV/0!")
    assert (refusal(file.getvalue()).row, refusal(file.getvalue()).value) == (3, "#DIV/0!")


def test_an_unquoted_decimal_comma_is_refused():
    assert refusal("age,population\n0,12\n1,13,5\n2,14\n").row == 3


def test_an_unclosed_quotation_mark_cannot_swallow_rows():
    assert "not closed" in refusal('age,population,remark\n0,1,"a\n1,2,b\n2,3,c\n').message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"age,population\n", "No table"),
        (b"%PDF-1.7", "PDF"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Excel"),
        (b"<!DOCTYPE html><p>404", "not a table"),
        (b'{"name": "x"}', "no table"),
        (b'{"items": [{"age": 0, "deaths": 1}], "next": "/more"}', "one page"),
        (FORMATS["px"][:-8], "cut short"),
        (FORMATS["px"].replace(b"610 ", b""), "declares 8 values, but has 7"),
        (FORMATS["xlsx"][:-50], "damaged"),
        (FORMATS["parquet"][:-50], "damaged"),
        (jsonstat(TITLE, DIMENSIONS, COUNTS[1:]), "8 cells"),
    ],
    ids=range(12),
)
def test_what_is_no_whole_table_is_refused_with_the_cause(content, cause):
    assert cause in refusal(content).message


def test_a_json_file_keeps_its_age_definition():
    text = json.dumps({"columns": COLUMNS, "age_definition": "start"})
    assert read(text).table.age_definition == "start"


def test_the_separator_can_be_named():
    text = "region|population\na;b;c|1\nd;e;f|2\ng;h;i|3\n"
    assert rows(text, separator="|")[1] == "a;b;c,1"
    assert refusal(text, separator=",")
