"""26 synthetic regions over 31 years, unlinked and fitted to a parent."""

from benchmarks.bare_loop import bare_loop, core
from benchmarks.harness import plan_of, service, timed
from tests import regions


def main() -> None:
    tables = regions.country(26)
    with service() as (client, url):
        unlinked = regions.request(client, tables["population"], tables["rates"], tables["entries"])
        fitted, _, _ = regions.fitted_request(client, tables)
        to_parent = fitted | {
            "hypotheses": fitted["hypotheses"][:-1],
            "controls": {"run": fitted["controls"]["run"]},
        }
        plans = [plan_of(client.run(request), url) for request in (unlinked, to_parent, fitted)]
        timed("baseline: bare numpy loop, unlinked", lambda: bare_loop(plans[0]), 50)
        timed("core, unlinked", lambda: core(plans[0]), 50)
        timed("core, with moves, fitted to the parent", lambda: core(plans[1]), 10)
        timed("core, also with nets and regional totals", lambda: core(plans[2]), 10)
        timed("POST /v1/runs, unlinked", lambda: client.run(unlinked), 5)
        timed("POST /v1/runs, with moves, nets and all totals", lambda: client.run(fitted), 5)
