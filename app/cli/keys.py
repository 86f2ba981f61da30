"""Commands for API keys."""

from typing import Annotated

import typer

from app.cli.service import migrated

commands = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)


@commands.command()
def create(
    office: Annotated[str, typer.Option(help="Keys of one office share its datasets and runs.")],
    read_only: Annotated[
        bool, typer.Option("--read-only", help="It cannot store, cancel or delete.")
    ] = False,
) -> None:
    """Print a new key. Only its hash is stored, so it is shown this once."""
    from app.storage import DEFAULT_OFFICE
    from app.storage.keys import Keys

    with migrated() as (database, _):
        keys = Keys(database)
        is_first = not keys.exist()
        typer.echo(keys.create(office, read_only=read_only))
    if is_first:
        note = (
            "From now on the service asks for a key. "
            f"What was stored without one belongs to the office {DEFAULT_OFFICE!r}."
        )
        typer.echo(note, err=True)


@commands.command("list")
def list_keys() -> None:
    """List the keys: id, access, day made, state and office."""
    from app.storage.keys import Keys

    with migrated() as (database, _):
        for key in Keys(database).all():
            access = "read-only" if key.read_only else "read-write"
            state = "revoked" if key.revoked_at else "active"
            typer.echo(f"{key.id}  {access:10}  {key.created_at:%Y-%m-%d}  {state:7}  {key.office}")


@commands.command()
def revoke(
    key: Annotated[str, typer.Argument(help="Its id, as listed, or the key itself.")],
) -> None:
    """Revoke a key. It fails from the next request on."""
    from app.storage.keys import Keys

    with migrated() as (database, _):
        revoked = Keys(database).revoke(key)
    typer.echo(f"The key {revoked.id} of {revoked.office} is revoked.", err=True)
