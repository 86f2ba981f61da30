"""What `cohorta run` writes. The command runs in this process."""

import json

import pytest
from typer.testing import CliRunner

from app.cli import cli
from app.faults import InputError
from tests.cases import random_case, request_for
from tests.exports.test_formats import assert_same, read

REQUEST = request_for(*random_case())


@pytest.fixture
def cohorta(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "request.json").write_text(json.dumps(REQUEST))
    return lambda arguments: CliRunner().invoke(
        cli, ["run", "request.json", *arguments.split()], catch_exceptions=False
    )


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ("a.XLSX", "xlsx"),
        ("a.parquet", "parquet"),
        ("a.json", "json"),
        ("a.json-stat.json", "json-stat"),
        ("a.txt --format csv-excel", "csv-excel"),
    ],
)
def test_the_ending_or_format_chooses_the_file(cohorta, client, tmp_path, arguments, name):
    cohorta(f"--by sex --round -o {arguments}")
    expected = client.results(client.run(REQUEST), by="sex", round=True)
    assert_same(read(name, (tmp_path / arguments.split()[0]).read_bytes()), expected)


def test_an_html_file_is_the_report_without_links_to_a_service(cohorta, tmp_path):
    cohorta("-o report.html --lang it")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Piramide delle età" in page
    assert "<a " not in page


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("-o a.xls", "names no format"),
        ("--format doc", "no format doc"),
        ("-o a.html --by sex", "not the report"),
        ("-o a.csv --lang fr", "language of the report"),
        ("-o a.html --lang es", "no report in es"),
        ("-o absent/a.csv", "folder does not exist"),
        ("-o a.csv --by colour", "colour"),
    ],
)
def test_what_cannot_be_written_is_refused_and_leaves_no_file(cohorta, tmp_path, arguments, said):
    with pytest.raises(InputError, match=said):
        cohorta(arguments)
    assert [path.name for path in tmp_path.iterdir()] == ["request.json"]
