"""Each limit refuses what is over it, and lets pass what is at it."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.faults import TooLarge
from app.schemas import validation
from app.settings import Settings
from tests.cases import random_case, request_for
from tests.client import bearer, serving, started
from tests.gate import post_and_hold
from tests.shared_data import ROOT

JSON = {"Content-Type": "application/json"}


def test_a_large_body_is_refused_before_its_end_has_been_sent(sqlite_url):
    limits = {"COHORTA_MAX_BODY_BYTES": "20000", "COHORTA_MAX_JSON_BYTES": "10000"}
    form = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
    with serving(sqlite_url, env=limits) as client:

        def status_of_unfinished(path, content_type, framing, start=b""):
            head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: {content_type}\r\n"
            with socket.create_connection(("127.0.0.1", client.base_url.port), 60) as connection:
                connection.sendall(f"{head}{framing}\r\n\r\n".encode() + start)
                return int(connection.recv(100).split()[1])

        for path, content_type, start in [
            ("/v1/runs", "application/json", b" " * 10_001),
            ("/v1/runs", "multipart/form-data; boundary=x", b" " * 10_001),
            ("/v1/datasets", "application/json", b" " * 10_001),
            ("/v1/datasets", "multipart/form-data; boundary=x", form + b" " * 20_000),
        ]:
            assert status_of_unfinished(path, content_type, f"Content-Length: {len(start)}") == 413
            chunk = b"%x\r\n%s\r\n" % (len(start), start)
            framing = "Transfer-Encoding: chunked"
            assert status_of_unfinished(path, content_type, framing, chunk) == 413

        at_the_limit = json.dumps({"rows": [{"age": 0, "population": 1}]}).ljust(10_000).encode()
        for content in (at_the_limit, iter([at_the_limit])):
            assert client.post("/v1/datasets", content=content, headers=JSON).status_code == 201
        client.upload_bytes(b"age,population\n0,1" + b"\n" * 15_000, "a.csv")


@pytest.mark.parametrize(
    ("setting", "needed"),
    [
        ("max_json_depth", 5),
        ("max_table_rows", 144),
        ("max_table_cells", 144 * 13),
        ("max_request_cells", 48 * 5 + 144 * 13),
        ("max_run_cells", 144),
    ],
)
def test_a_request_passes_at_a_limit_and_is_refused_over_it(client, monkeypatch, setting, needed):
    request, settings = request_for(*random_case()), client.app.state.settings
    monkeypatch.setattr(settings, setting, needed)
    client.run(request)
    monkeypatch.setattr(settings, setting, needed - 1)
    assert f"COHORTA_{setting.upper()}" in client.refusal("/v1/runs", request, 413)["hint"]


def test_a_dataset_counts_each_time_that_a_request_names_it(client, monkeypatch):
    population, hypotheses = random_case()
    request = request_for(population) | {"hypotheses": [client.upload_frame(hypotheses)] * 1000}
    monkeypatch.setattr(client.app.state.settings, "max_request_cells", 5000)
    assert client.refusal("/v1/runs", request, 413)["table"] == "hypotheses[2]"


def test_endless_nesting_is_refused(client):
    assert client.post("/v1/runs", content="[" * 3_000_000, headers=JSON).status_code == 413


def depth_of(value):
    if not isinstance(value, list | dict):
        return 0
    return 1 + max(map(depth_of, value.values() if isinstance(value, dict) else value), default=0)


TEXTS = st.text('[]{}"\\aé', max_size=6)


@given(st.recursive(TEXTS, lambda v: st.lists(v) | st.dictionaries(TEXTS, v)), st.integers(1, 9))
def test_brackets_in_strings_do_not_count_as_depth(value, block):
    text, depth = json.dumps([value], ensure_ascii=False), depth_of([value])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(validation, "_BLOCK", block)
        assert validation.parse_json(text, "body", depth) == [value]
        with pytest.raises(TooLarge):
            validation.parse_json(text, "body", depth - 1)


def test_a_full_queue_refuses_the_runs_of_that_office_only(database_url, gate):
    request = request_for(*random_case())
    with started(database_url, small_run_cells=1, max_queued_runs=2) as client:
        client.headers.update(bearer(client.app.state.database, "Uri"))
        post_and_hold(client)

        def post(key, headers=None):
            headers = {"Idempotency-Key": str(key), **(headers or {})}
            return client.post("/v1/runs?wait=0", json=request, headers=headers)

        with ThreadPoolExecutor(6) as threads:
            answers = list(threads.map(post, range(6)))
        statuses = [answer.status_code for answer in answers]
        assert sorted(statuses) == [201, 201, 429, 429, 429, 429]
        assert int(answers[statuses.index(429)].headers["retry-after"]) > 0
        assert post(statuses.index(201)).status_code == 201, "a repetition adds nothing"
        assert post(6, bearer(client.app.state.database, "Zug")).status_code == 201
        client.post(f"{answers[statuses.index(201)].headers['location']}/cancellation")
        assert post(7).status_code == 201


def test_the_manual_states_every_setting_with_its_default():
    lines = (ROOT / "docs/deployment.md").read_text(encoding="utf-8").splitlines()
    for name, field in Settings.model_fields.items():
        (line,) = [line for line in lines if line.startswith(f"| `COHORTA_{name.upper()}` |")]
        if type(field.default) is int:
            assert f"| {field.default:,} |" in line
