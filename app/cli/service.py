"""Commands that operate the service."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from app.faults import Refusal

if TYPE_CHECKING:
    from app.settings import Settings
    from app.storage.database import Database

commands = typer.Typer()


@commands.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    demo: Annotated[bool, typer.Option("--demo", help="Run the bundled examples first.")] = False,
) -> None:
    """Migrate the database if needed, then serve."""
    with migrated() as (database, settings):
        from app.api.access import HOW_TO_OPEN, is_loopback
        from app.storage.keys import Keys

        may_listen = is_loopback(host) or settings.open_to_the_network_without_keys
        if not (may_listen or Keys(database).exist()):
            message = f"No key exists, so anyone who reaches {host!r} could read and delete all."
            raise Refusal(message, hint=HOW_TO_OPEN)

    from app.cli.server import Server

    server = Server(settings, host, port, demo=demo)
    typer.echo(f"Cohorta is starting. Open http://{host}:{port}/docs")
    # After a clean shutdown uvicorn sends the signal on, which would end the process as a failure.
    _on_signal(lambda: setattr(server, "should_exit", True))
    server.run()


@commands.command()
def worker() -> None:
    """Compute long runs, together with any number of other workers. Needs PostgreSQL."""
    import logging

    from app.logs import log_as_json
    from app.runs.runner import Runner

    stop = threading.Event()
    with migrated(postgresql_only=True) as (database, settings):
        log_as_json(settings.log_level)
        settings.long_runs_at_once = max(1, settings.long_runs_at_once)
        _on_signal(stop.set)
        with closing(Runner(database, settings)) as runner:
            runner.start()
            logging.getLogger(__name__).info("Worker ready")
            stop.wait()


@commands.command()
def migrate() -> None:
    """Bring the database of COHORTA_DATABASE_URL up to date."""
    with migrated():
        typer.echo("The database is up to date.", err=True)


@contextmanager
def migrated(*, postgresql_only: bool = False) -> Iterator[tuple["Database", "Settings"]]:
    """The database of the environment's settings, brought up to date."""
    from app.settings import read_settings
    from app.storage.database import Database

    settings = read_settings()
    with closing(Database(settings.database_url)) as database:
        if postgresql_only and not database.is_postgresql:
            hint = "Set COHORTA_DATABASE_URL. On SQLite, `cohorta serve` computes all runs itself."
            raise Refusal("Workers need PostgreSQL.", hint=hint)
        database.migrate()
        yield database, settings


def _on_signal(stop: Callable[[], None]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop())
