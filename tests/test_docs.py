"""The requests in the manual are really sent, and its links lead somewhere.

Each `http` block of a page is sent in its order, and must succeed. In a block, `{run}` is the run
posted last on that page, `{run:NAME}` the run of that name, and `{dataset:PATH}` the upload of
../shared/PATH.
"""

import json
import re

import pytest

from tests.client import started
from tests.shared_data import ROOT, shared

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```http\n(GET|POST|DELETE) ([^\n]+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def requests_of(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with started(f"sqlite:///{tmp_path_factory.mktemp('docs')}/cohorta.db", demo=True) as client:
        yield client


@pytest.mark.parametrize("page", [*filter(requests_of, PAGES)], ids=lambda page: page.name)
def test_the_requests_of_a_page_succeed(demo, page):
    def identify(match):
        if match[1] == "dataset":
            return demo.upload(shared(match[2]))["dataset"]
        runs = demo.get("/v1/runs", params={"name": match[2]} if match[2] else {}).json()["items"]
        return next(run["id"] for run in runs if match[2] in (None, run["name"]))

    for method, *texts in requests_of(page):
        path, body = (re.sub(r"\{(run|dataset)(?::([^}]+))?\}", identify, text) for text in texts)
        if method == "POST" and path.partition("?")[0] == "/v1/runs":
            demo.run(json.loads(body))
        else:
            response = demo.request(method, path, json=json.loads(body) if body.strip() else None)
            assert response.is_success, f"{method} {path}: {response.text}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_exist(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
