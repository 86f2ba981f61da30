"""Who may write a run's result, and what becomes of a run that loses its process."""

from contextlib import closing, contextmanager
from datetime import timedelta

import pytest
from sqlalchemy import func, select, text, update

from app.calculators.inputs import Inputs
from app.runs.execution import accept
from app.schemas.requests import RUN_REQUEST
from app.settings import Settings
from app.storage import Store, holders, jobs
from app.storage.attempts import Superseded, Writes, claim
from app.storage.database import Database
from app.storage.models import RunRecord, yearly_totals
from app.storage.refusals import Unavailable
from tests.cases import random_case, request_for
from tests.client import eventually, started
from tests.gate import assert_undisturbed, ended

A_PART = Writes(attachments=[{"name": "part", "content": b""}], totals=[{"year": 2020}])
A_MINUTE = timedelta(minutes=1)
on_postgresql = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)


@pytest.fixture
def silent(database_url):
    """A process whose last heartbeat has run out."""
    with closing(Database(database_url)) as database:
        database.migrate()
        holders.beat(database, -A_MINUTE)
        yield database


@pytest.fixture
def other(database_url):
    with closing(Database(database_url)) as database:
        yield database


def accepted(database, **settings):
    request = RUN_REQUEST.validate_python(request_for(*random_case()))
    return accept(request, Inputs(Store(database), Settings(**settings)), Store(database))[0]


def take_over(database):
    holders.forget_the_silent(database, A_MINUTE)
    (run,) = holders.abandoned_runs(database, in_hand=[])
    return holders.requeue(database, run, here=True)


def count(database, table):
    with database.autocommit() as session:
        return session.scalar(select(func.count()).select_from(table))


def test_only_one_process_can_claim_a_run(silent, other):
    run = accepted(silent)
    assert claim(silent, run.id)
    assert claim(other, run.id) is None


def test_an_attempt_that_was_overtaken_leaves_nothing_and_writes_nothing(silent, other):
    run = accepted(silent)
    slow = claim(silent, run.id)
    slow.save(A_PART, progress=0.5, progress_year=2020)
    assert take_over(other)
    claim(other, run.id)
    with pytest.raises(Superseded):
        slow.succeed(A_PART)
    assert Store(other).runs.get(run.id).status == "running"
    assert Store(other).results.attachment_names(run) == []
    assert count(other, yearly_totals) == 0


def test_a_part_is_stored_once_although_the_answer_to_its_commit_was_lost(silent, monkeypatch):
    attempt, transaction = claim(silent, accepted(silent).id), silent.transaction

    @contextmanager
    def unanswered():
        monkeypatch.undo()
        with transaction() as session:
            yield session
        raise Unavailable("The connection was cut.")

    monkeypatch.setattr(silent, "transaction", unanswered)
    attempt.save(A_PART, progress=0.5, progress_year=2020)
    assert count(silent, yearly_totals) == 1


@on_postgresql
def test_a_process_that_froze_in_a_write_does_not_keep_its_run(silent, other):
    claim(silent, accepted(silent).id)
    with pytest.raises(Unavailable), silent.transaction() as session:
        session.execute(update(RunRecord).values(progress=0.5))
        eventually(lambda: take_over(other))


@pytest.mark.parametrize(("max_attempts", "status"), [(2, "failed"), (3, "succeeded")])
def test_a_run_is_given_up_at_the_limit_of_attempts(silent, database_url, max_attempts, status):
    run = accepted(silent)
    claim(silent, run.id)
    take_over(silent)
    claim(silent, run.id).save(A_PART, progress=0.5, progress_year=2020)
    with started(database_url, max_attempts=max_attempts) as client:
        eventually(lambda: client.get(f"/v1/runs/{run.id}").json()["finished_at"])
        run = client.get(f"/v1/runs/{run.id}").json()
    assert run["status"] == status
    if status == "failed":
        assert "interrupted 2 times" in run["error"]["detail"]
        assert count(silent, yearly_totals) == 0


@on_postgresql
def test_a_long_run_and_its_job_are_stored_together_or_not_at_all(silent, monkeypatch):
    defer, job_table = jobs.defer, text("procrastinate_jobs")

    def defer_and_fail(*arguments):
        defer(*arguments)
        raise ZeroDivisionError

    accepted(silent, small_run_cells=1)
    monkeypatch.setattr(jobs, "defer", defer_and_fail)
    with pytest.raises(ZeroDivisionError):
        accepted(silent, small_run_cells=1)
    assert (count(silent, RunRecord), count(silent, job_table)) == (1, 1)


@on_postgresql
def test_a_run_whose_worker_died_between_job_and_claim_is_taken_up(silent, database_url):
    run = accepted(silent, small_run_cells=1)
    with silent.transaction() as session:
        session.execute(text("UPDATE procrastinate_jobs SET status = 'doing'"))
    with started(database_url) as client:
        assert ended(client, f"/v1/runs/{run.id}")["attempts"] == 1
        assert_undisturbed(client, f"/v1/runs/{run.id}")
        eventually(lambda: count(silent, text("procrastinate_jobs")) == 0)
