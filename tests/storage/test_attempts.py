import pytest

from app.calculators.inputs import Inputs
from app.runs.execution import accept
from app.schemas.requests import RUN_REQUEST
from app.settings import Settings
from app.storage import Store
from app.storage.attempts import Superseded, Writes, claim
from app.storage.database import Database
from tests.cases import random_case, request_for


def test_an_attempt_that_was_overtaken_writes_nothing(database_url):
    store = Store(Database(database_url))
    store.database.migrate()
    request = RUN_REQUEST.validate_python(request_for(*random_case()))
    run, _ = accept(request, Inputs(store, Settings()), store)
    slow, _ = claim(store.database, run.id), claim(store.database, run.id)
    with pytest.raises(Superseded):
        slow.succeed(Writes(attachments=[{"name": "late", "content": b""}]))
    assert store.runs.get(run.id).status == "running"
    assert store.results.attachment_names(run) == []
    store.database.close()
