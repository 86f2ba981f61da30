"""The command line. Commands import what they need as they run, so that `--help` is quick."""

import sys

import typer

from app.cli import keys, projection, service
from app.faults import Refusal

cli = typer.Typer(
    help="Cohorta projects populations.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
cli.add_typer(service.commands)
cli.add_typer(projection.commands)
cli.add_typer(keys.commands, name="keys")


def main() -> None:
    try:
        cli()
    except Refusal as refusal:
        for fault in refusal.faults:
            print(f"error: {fault}", file=sys.stderr)
        if refusal.count > len(refusal.faults):
            print(f"... and {refusal.count - len(refusal.faults):,} more", file=sys.stderr)
        sys.exit(1)
