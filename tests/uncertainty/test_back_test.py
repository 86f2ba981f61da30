"""The figures of the manual's back-test are those that its requests give."""

import json
import re

import pytest

from tests.shared_data import ROOT, shared

PAGE = (ROOT / "docs" / "back-test.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def evaluate(client):
    def with_datasets(body):
        return re.sub(
            r"\{dataset:([^}]+)\}", lambda path: client.upload(shared(path[1]))["dataset"], body
        )

    bodies = re.findall(r"^POST [^\n]+\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)
    run, evaluation = (json.loads(with_datasets(body)) for body in bodies)
    evaluation["run"] = client.run(run)["id"]
    return lambda **fields: client.calculate("/v1/evaluations", evaluation | fields)


def cells_line(label, measures, no_change):
    percentages = " | ".join(f"{measures[name]:.2f}" for name in ("mpe", "mape", "medape", "wmape"))
    shares = ("share_within_1_percent", "share_within_5_percent", "coverage")
    return (
        f"| {label} | {percentages} | {measures['rmse']:,.0f} | "
        + " | ".join(f"{measures[name]:.1%}" for name in shares)
        + f" | {no_change:.2f} |"
    )


def sum_line(label, row):
    return (
        f"| {label} | {row['projected']:,.0f} | {row['observed']:,.0f} | {row['error']:+,.0f} | "
        f"{row['percentage_error']:+.2f} | {round(row['lower'], -2):,.0f} to "
        f"{round(row['upper'], -2):,.0f} | "
        f"{'yes' if row['lower'] <= row['observed'] <= row['upper'] else 'no'} |"
    )


def cells(evaluate):
    evaluation = evaluate()
    summary = evaluation["summary"]
    years = [cells_line(row["year"], row, row["no_change_mape"]) for row in evaluation["summaries"]]
    return [*years, cells_line("All", summary, summary["no_change"]["mape"])]


def totals(evaluate):
    return [sum_line(row["year"], row) for row in evaluate(by="year")["rows"]]


def ages(evaluate):
    rows = evaluate(by="age", year=2024, age_groups=[0, 4, 20, 40, 65, 80, 90])["rows"]
    return [sum_line(f"{r['age']}–{r['age_end']}" if r["age_end"] else "90+", r) for r in rows]


@pytest.mark.parametrize("table", [cells, totals, ages])
def test_a_table_of_the_back_test_is_as_it_comes_out(evaluate, table):
    assert "---|\n" + "\n".join(table(evaluate)) + "\n\n" in PAGE
