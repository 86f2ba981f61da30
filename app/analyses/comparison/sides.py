"""The two sides of a comparison, and the sums that both can show."""

from dataclasses import dataclass, replace

from app.analyses.evaluation.alignment import projected_years
from app.calculators.inputs import Inputs
from app.faults import InputError, name_some
from app.runs.reader import ResultReader
from app.runs.view import View, resolve
from app.schemas.comparisons import ComparisonRequest, Side
from app.schemas.selection import Selection
from app.storage.models import RunRecord
from app.tables.layout import Layout


@dataclass(frozen=True)
class Scenario:
    """One scenario of a stored run."""

    run: RunRecord
    layout: Layout
    label: str | None

    @property
    def position(self) -> int:
        return self.layout.axes["scenario"].index(self.label) if self.label else 0

    def reader(self, selection: Selection, count: str, inputs: Inputs) -> ResultReader:
        own = selection.selection(scenario=[self.label] if self.label else [])
        return ResultReader(inputs.store, self.run, own, [count])


def scenario_of(side: Side, other: Side, place: str, inputs: Inputs) -> Scenario:
    run = inputs.run(side.run or other.run or "", f"{place}.run")
    layout = Layout.from_json(run.layout)
    labels = layout.axes["scenario"]
    if side.scenario is None and len(labels) < 2:
        return Scenario(run, layout, next(iter(labels), None))
    if side.scenario not in labels:
        raise InputError(
            "The run has no such scenario." if side.scenario else "The run has several scenarios.",
            hint=f'Give {{"run": ID, "scenario": NAME}}; it has: {name_some(labels) or "none"}.',
            field=f"{place}.scenario",
            value=side.scenario,
        )
    return Scenario(run, layout, side.scenario)


def common_selection(
    request: ComparisonRequest, first: Scenario, second: Scenario, inputs: Inputs
) -> Selection:
    """The request's selection, for the years that both sides project."""
    _check_count(request.count, first, second)
    years = [projected_years(side.layout) for side in (first, second)]
    common = sorted(set(years[0]) & set(years[1]))
    if not common:
        hint = f"The first has {name_some(years[0])}; the second {name_some(years[1])}."
        raise InputError("The two runs project no year in common.", hint=hint, field="second")
    if request.year:
        both = replace(first.layout, axes=first.layout.axes.replace(year=common))
        common = list(resolve(Selection(year=request.year), both).axes["year"])
    elif others := sorted(set(years[0]) ^ set(years[1])):
        message = f"Only one side projects these years, so they were left out: {name_some(others)}."
        inputs.notice("years_left_out", message)
    selection = request.selection(year=[str(year) for year in common])
    _require_same_people(
        resolve(selection, first.layout), resolve(selection, second.layout), inputs
    )
    return selection


def _check_count(count: str, first: Scenario, second: Scenario) -> None:
    counts = [name for name in first.layout.counts if name in second.layout.counts]
    if count not in counts:
        hint = f"Both have: {', '.join(counts)}."
        raise InputError("A side has no such count.", hint=hint, field="count", value=count)
    if count != "population" and _step(first.layout) != _step(second.layout):
        raise InputError(
            "The runs advance by steps of different lengths, so their flows are not alike.",
            hint="Compare their population.",
            field="count",
            value=count,
        )


def _step(layout: Layout) -> int:
    years = layout.axes["year"]
    flagged = zip(years, *layout.year_flags.values(), strict=True)
    return [year for year, *flags in flagged if not any(flags)][1] - years[0]


def _require_same_people(first: View, second: View, inputs: Inputs) -> None:
    """Refuse sums that are not of the same people. Regions may be cut differently."""
    for dimension in ("region", "nationality", "sex"):
        one, other = (_labels(view, dimension) for view in (first, second))
        is_shown = dimension in first.kept or dimension in second.kept
        if one == other or not (is_shown or (one and other) or len(one + other) == 1):
            continue
        message = (
            f"The first side has the {dimension} {name_some(one) or 'total'}, "
            f"and the second {name_some(other) or 'total'}."
        )
        if is_shown or (dimension != "region" and one and other):
            hint = f"Choose with `{dimension}` what both have."
            raise InputError(message, hint=hint, field=dimension)
        inputs.notice("sides_differ", f"{message} Their totals were compared.")
    one_ages, other_ages = _ages(first), _ages(second)
    if one_ages != other_ages:
        raise InputError(
            "The two sides do not have the same ages here.",
            hint="Give age_groups, or a range of `age`, that both runs can make.",
            field="age_groups",
        )


def _labels(view: View, dimension: str) -> list[str]:
    labels = view.layout.axes[dimension]
    return [labels[i] for i in view.picked[dimension]] if labels else []


def _ages(view: View) -> list[tuple[int, int | None]]:
    """The first and last age of each group shown; or, where ages are summed, of each range."""
    if "age" in view.kept:
        return list(zip(view.axes["age"], view.age_ends, strict=True))
    picked = view.picked["age"].tolist()
    firsts = [view.layout.axes["age"][i] for i in picked if i - 1 not in picked]
    lasts = [view.layout.age_ends[i] for i in picked if i + 1 not in picked]
    return list(zip(firsts, lasts, strict=True))
