"""Reading the draws of a stored run."""

import numpy as np
import pytest

from app.runs import draw_pieces
from app.runs.draws import DrawReader, count_draws
from app.schemas.selection import Selection
from app.storage import Store
from tests.cases import random_case, request_for


@pytest.fixture(scope="module")
def stored(client):
    """A run in several blocks and spans, and its draws: (draw, and the layout's six axes)."""
    case = random_case(regions=("A", "B", "C"), scenarios=["high", "low"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(draw_pieces, "BLOCK_CELLS", 500)
        patch.setattr(draw_pieces, "PIECE_VALUES", 300)
        run = client.run(request_for(*case, uncertainty={"draws": 19}))
    store = Store(client.app.state.database)
    record = store.runs.succeeded(run["id"])
    blocks = DrawReader(store, record, Selection(include_base=True)).blocks()
    draws = np.hstack([read().counts["population"].reshape(19, -1) for read in blocks])
    return store, record, draws.reshape(19, 2, 4, 3, 2, 2, 6)


def test_only_a_run_with_uncertainty_has_draws(client, stored):
    store, record, _ = stored
    plain = client.run(request_for(*random_case()))
    assert count_draws(store, record) == 19
    assert count_draws(store, store.runs.succeeded(plain["id"])) == 0
    response = client.get(f"/v1/runs/{plain['id']}/results?quantiles=0.5")
    assert response.status_code == 409
    assert "uncertainty" in response.json()["errors"][0]["hint"]


@pytest.mark.parametrize(
    ("query", "summed"),
    [
        ({}, lambda d: d),
        ({"by": "year"}, lambda d: d.sum(axis=(3, 4, 5, 6))),
        ({"by": "region,sex", "region": "A,C"}, lambda d: d[:, :, :, [0, 2]].sum(axis=(4, 6))),
        ({"by": "year", "age": "2-3", "sex": "m"}, lambda d: d[..., 1, 2:4].sum(axis=(3, 4, 5))),
        (
            {"by": "year", "age_groups": "1,4", "scenario": "low", "year": 2022},
            lambda d: np.add.reduceat(d[:, 1, 1].sum(axis=(1, 2, 3)), [1, 4], axis=-1),
        ),
    ],
)
def test_the_quantile_of_a_sum_comes_from_the_sums_of_the_draws(client, stored, query, summed):
    _, record, draws = stored
    rows = client.results({"id": record.id}, quantiles="0.9,0.1,0.5", **query)
    # Of 19 draws, the 2nd, 10th and 18th stand for these levels.
    expected = np.sort(summed(draws[:, :, 1:]), axis=0)[[1, 9, 17]]
    np.testing.assert_allclose(rows.population, np.moveaxis(expected, 0, -1).ravel(), rtol=1e-12)
    assert rows["quantile"].tolist() == [0.1, 0.5, 0.9] * (len(rows) // 3)


def test_weights_apply_to_the_cells_of_each_draw(stored):
    store, record, draws = stored
    weights = np.random.default_rng(0).random((1, 4, 3, 1, 2, 6))
    selection = Selection(by="region", region="B,C", include_base=True)
    found = DrawReader(store, record, selection, weights={"places": weights}).quantiles([0.1, 0.9])
    sums = (draws * weights)[:, :, :, 1:].sum(axis=(4, 5, 6), keepdims=True)
    np.testing.assert_allclose(found.counts["places"], np.sort(sums, axis=0)[[1, 17]], rtol=1e-12)
