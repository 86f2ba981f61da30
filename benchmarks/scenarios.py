"""From Switzerland's counts of 2020 and a dozen targets to 2055, in three scenarios."""

import pandas as pd

from benchmarks.harness import service, timed
from tests.switzerland import (
    NATIONAL_TARGETS,
    for_a_canton,
    swiss_counts,
    swiss_file,
    swiss_request,
)


def main() -> None:
    with service() as (client, _):
        counts = swiss_counts(client)
        nation = client.run(swiss_request(counts, NATIONAL_TARGETS, regions="sum"))
        aargau = client.upload_frame(pd.read_csv(swiss_file("balance.csv")).query("region == 'AG'"))
        cantons = swiss_request(counts)
        fitted = swiss_request(counts, controls={"run": nation["id"]})
        among_all = swiss_request(counts, for_a_canton("AG", 0.08), regions=["AG"])
        alone = swiss_request([aargau, counts[1]], for_a_canton("AG", 0.08))

        for label, request, repeats in (("26 cantons", cantons, 3), ("Aargau", among_all, 7)):
            path = f"/v1/runs/{client.run(request)['id']}/hypotheses"
            table = client.upload_bytes(client.get(f"{path}?format=parquet").content, "h.parquet")
            ready = request | {"targets": None, "hypotheses": [table]}
            timed(
                f"baseline: {label}, from ready hypotheses", lambda r=ready: client.run(r), repeats
            )
            timed(f"{label}, from counts and targets", lambda r=request: client.run(r), repeats)
        timed("Aargau, from its own counts only", lambda: client.run(alone), 7)
        timed("26 cantons, fitted to the national run", lambda: client.run(fitted), 3)
        rates = {"observed": counts}
        timed("POST /v1/rates, 26 cantons", lambda: client.calculate("/v1/rates", rates), 5)
