"""One population out of tables that may hold several."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from app.calculators.inputs import Inputs
from app.calculators.mortality import mortality_of
from app.calculators.mortality_tables import POPULATIONS, Mortality, life_tables_of
from app.faults import InputError, name_some
from app.schemas.mortality import ModelTable, MortalityTable
from app.schemas.stable_populations import OnePopulation
from app.schemas.tables import TableInput
from app.tables.table import Table


@dataclass
class Picker:
    """Applies a request's labels to its tables, and refuses a label that none of them has."""

    labels: OnePopulation
    inputs: Inputs
    used: set[str] = field(default_factory=set)

    def table(self, given: TableInput, place: str, free: Collection[str] = ()) -> Table:
        """The rows that bear the labels. Only along `free` dimensions may several remain."""
        return self.narrowed(self.inputs.table(given, place), free)

    def narrowed(self, table: Table, free: Collection[str] = ()) -> Table:
        for name in POPULATIONS:
            if name not in table:
                continue
            present, wanted = table.labels(name), getattr(self.labels, name)
            hint = f"Set {name} to one of: {name_some(present)}."
            if wanted is not None:
                if wanted not in present:
                    raise table.error(f"There is no {name} {wanted}.", hint=hint, column=name)
                table = table.where(table.frame[name] == wanted)
                self.used.add(name)
            elif len(present) > 1 and name not in free:
                message = f"The table has several values of {name}, and one is needed."
                raise table.error(message, hint=hint, column=name)
        return table

    def life_tables(self, source: ModelTable | MortalityTable) -> Mortality:
        """The tables of every sex that the source has, on the axes (sex, age)."""
        if isinstance(source, MortalityTable):
            any_sex = replace(self, labels=self.labels.model_copy(update={"sex": None}))
            mortality = life_tables_of(any_sex.table(source, "mortality", ["sex"]), self.inputs)
        else:
            if source.sex and self.labels.sex not in (None, source.sex):
                hint = "Give it in one place."
                raise InputError("sex differs from mortality.sex.", hint=hint, field="sex")
            chosen = source.model_copy(update={"sex": source.sex or self.labels.sex})
            mortality = mortality_of(chosen, self.inputs, "mortality", every_sex=True)
        return replace(mortality, table=mortality.table.pick(0, 0, 0, 0).on_radix(1))

    def position(self, mortality: Mortality, sex: str) -> int:
        """Where a sex stands in the tables; a table without sexes serves for either."""
        sexes = mortality.axes["sex"] or [sex]
        if sex not in sexes:
            raise InputError(
                f"The life table of sex {sex} is needed, but only that of {sexes[0]} is given.",
                hint="Give both. Fertility leads to growth through the survival of women.",
                table="mortality",
                column="sex",
            )
        self.used.add("sex")
        return sexes.index(sex)

    def refuse_unused(self) -> None:
        for name in POPULATIONS:
            if (label := getattr(self.labels, name)) is not None and name not in self.used:
                message = f"No table has a column {name}."
                raise InputError(message, hint=f"Leave {name} out.", field=name, value=label)
