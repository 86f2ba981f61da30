"""Commands that need no server."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from app.faults import InputError

commands = typer.Typer()


@commands.command()
def run(
    request: Annotated[
        Path,
        typer.Argument(
            exists=True,
            dir_okay=False,
            help='A request as for POST /v1/runs. Tables may be {"file": "path"}.',
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            dir_okay=False,
            help="A .csv, .xlsx, .parquet, .json or .jsonstat file, or .html for the report. "
            "By default, CSV on standard output.",
        ),
    ] = None,
    format_name: Annotated[
        str | None,
        typer.Option("--format", help="A format that the ending does not tell, such as csv-excel."),
    ] = None,
    by: Annotated[list[str] | None, typer.Option(help="Dimensions to keep: year,sex.")] = None,
    age_groups: Annotated[list[str] | None, typer.Option(help="First ages: 0,20,65.")] = None,
    include_base: Annotated[
        bool, typer.Option("--include-base", help="Add the base year.")
    ] = False,
    whole_persons: Annotated[
        bool, typer.Option("--round", help="Whole persons that keep their totals.")
    ] = False,
    lang: Annotated[str | None, typer.Option(help="Of the report: de, en, fr or it.")] = None,
) -> None:
    """Make one projection without a server. Notices go to standard error."""
    from app.cli.local_run import local_run
    from app.cli.output import Output
    from app.schemas.selection import Selection

    selection = Selection(by=by or [], age_groups=age_groups or [], include_base=include_base)
    wanted = Output.checked(output, format_name, selection, whole_persons, lang)
    with local_run(request) as (store, record):
        for notice in record.notices:
            place = f"{notice['table']}: " if notice["table"] else ""
            typer.echo(f"notice: {place}{notice['message']}", err=True)
        wanted.write(store, record)


@commands.command()
def example(key: Annotated[str | None, typer.Argument()] = None) -> None:
    """Print the request of a bundled example, or list the examples."""
    from app.examples import examples

    known = {example.key: example for example in examples()}
    if key is None:
        for example in known.values():
            typer.echo(f"{example.key:24}{example.summary}")
    elif key in known:
        json.dump(known[key].request(), sys.stdout)
        typer.echo()
    else:
        raise InputError(f"There is no example {key}.", hint=f"There are: {', '.join(known)}.")
