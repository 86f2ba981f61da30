"""Commands that operate the service."""

from typing import Annotated

import typer

commands = typer.Typer()


@commands.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    demo: Annotated[bool, typer.Option("--demo", help="Run the bundled examples first.")] = False,
) -> None:
    """Migrate the database if needed, then serve."""
    import uvicorn

    from app.main import create_app

    migrate()
    typer.echo(f"Cohorta is starting. Open http://{host}:{port}/docs")
    uvicorn.run(create_app(demo=demo), host=host, port=port)


@commands.command()
def migrate() -> None:
    """Bring the database of COHORTA_DATABASE_URL up to date."""
    from app.settings import Settings
    from app.storage.database import Database

    database = Database(Settings().database_url)
    database.migrate()
    database.close()
