"""The federal equations, one cell at a time and in their published form. It shares no code with
the engine, which is checked against it and timed beside it."""


def project(population, hypotheses, years, fertile_ages, boys=105 / 205):
    """A cell is (region, nationality, sex, age): `population[cell]`, `hypotheses[year, *cell]`.

    Returns `{(year, *cell): (population, deaths, births)}`.
    """
    regions = sorted({cell[0] for cell in population})
    last_age = max(cell[3] for cell in population)
    results = {}
    for year in years:
        new = {}
        for region in regions:

            def cohort(nationality, sex, age, region=region, old=population):
                people = old[region, nationality, sex, age - 1]
                return people + (old[region, nationality, sex, age] if age == last_age else 0)

            def advance(sex, age, start, year=year, region=region, new=new):
                weight = 2 / 3 if age == 0 else 1 / 2
                foreign = hypotheses[year, region, "foreign", sex, age]
                for nationality in ("foreign", "swiss"):
                    given = hypotheses[year, region, nationality, sex, age]
                    q, people = given["death_quotient"], start[nationality]
                    exits = given["emigration_quotient"] + given["departure_quotient"]
                    entries = given["immigrants"] + given["arrivals"]
                    if nationality == "foreign":
                        exits += given["naturalisation_quotient"]
                    else:
                        entries += foreign["naturalisation_quotient"] * start["foreign"]
                    end = people * (1 - q - exits * (1 - weight * q)) + entries * (1 - weight * q)
                    deaths = q * (people * (1 - weight * exits) + weight * entries)
                    new[region, nationality, sex, age] = end
                    births = people if age == 0 else 0
                    results[year, region, nationality, sex, age] = end, deaths, births

            for sex in "fm":
                for age in range(1, last_age + 1):
                    advance(sex, age, {n: cohort(n, sex, age) for n in ("foreign", "swiss")})
            born = {"foreign": 0, "swiss": 0}
            for nationality in born:
                for age in fertile_ages:
                    given = hypotheses[year, region, nationality, "f", age]
                    women = (cohort(nationality, "f", age) + new[region, nationality, "f", age]) / 2
                    swiss = 1 if nationality == "swiss" else given["swiss_birth_share"]
                    born["swiss"] += swiss * women * given["fertility_rate"]
                    born["foreign"] += (1 - swiss) * women * given["fertility_rate"]
            for sex, share in (("f", 1 - boys), ("m", boys)):
                advance(sex, 0, {n: share * births for n, births in born.items()})
        population = new
    return results


def from_frames(population, hypotheses):
    cell = ["region", "nationality", "sex", "age"]
    return (
        population.set_index(cell).population.to_dict(),
        hypotheses.set_index(["year", *cell]).to_dict("index"),
    )
