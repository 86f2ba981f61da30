"""Settings, read from environment variables that start with COHORTA_."""

import os
import sys
from difflib import get_close_matches
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeInt,
    PositiveInt,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

JSON_DEPTH = 32


class BadSettings(SystemExit):
    """Ends the process with one line that says which variable is wrong."""


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="COHORTA_", env_ignore_empty=True)

    database_url: str = Field("sqlite:///cohorta.db", repr=False)
    """A SQLAlchemy URL of PostgreSQL or of a SQLite file."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    open_to_the_network_without_keys: bool = False
    """While no key exists, answer other machines too. Whoever reaches the port can do anything."""
    allowed_hosts: Annotated[list[str], NoDecode] = []
    """Names, besides `localhost`, by which a service without keys may be called."""

    long_runs_at_once: NonNegativeInt = 1
    """How many long runs this process computes at a time. 0 leaves them to `cohorta worker`."""
    small_run_cells: PositiveInt = 2_000_000
    """Runs up to this size are computed at once, and never wait behind a long one."""
    worker_timeout_seconds: float = Field(10, ge=1, le=3600)
    """A process that has been silent for this long loses its runs to the others."""
    max_attempts: PositiveInt = 5
    """A run fails when it has lost its process this often. Clean shutdowns do not count."""

    max_body_bytes: PositiveInt = 1_000_000_000
    max_json_bytes: PositiveInt = 200_000_000
    """JSON takes about ten times its size in memory, so it has a lower limit than a file."""
    max_json_depth: int = Field(JSON_DEPTH, ge=1, le=100)
    max_unpacked_bytes: PositiveInt = 2_000_000_000
    """The most that a workbook or a Parquet file may hold once unpacked."""
    max_table_rows: PositiveInt = 30_000_000
    max_table_cells: PositiveInt = 200_000_000
    """The most cells that a table may hold or declare."""
    max_request_cells: PositiveInt = 400_000_000
    """The most cells that all the tables of one request may hold together."""
    max_run_cells: PositiveInt = 200_000_000
    """The most cells that a run may produce, over all its years and scenarios."""
    max_queued_runs: PositiveInt = 100
    """The most runs that one office may have waiting."""

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_any_case(cls, level: object) -> object:
        return level.lower() if isinstance(level, str) else level

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _separated_by_commas(cls, hosts: object) -> object:
        return hosts.lower().replace(",", " ").split() if isinstance(hosts, str) else hosts

    @model_validator(mode="after")
    def _long_runs_have_somewhere_to_go(self) -> Self:
        if self.long_runs_at_once == 0 and self.database_url.startswith("sqlite"):
            raise ValueError("COHORTA_LONG_RUNS_AT_ONCE can be 0 only on PostgreSQL")
        return self


def read_settings() -> Settings:
    """The settings of the environment."""
    known = [f"COHORTA_{name.upper()}" for name in Settings.model_fields]
    for name in os.environ.keys() - known:
        meant = get_close_matches(name, known, n=1, cutoff=0.8)
        # Only a warning: platforms make variables of their own from the name of a service.
        if meant and name.isupper() and not name.startswith("COHORTA_TEST_"):
            print(f"warning: {name} is no setting. Did you mean {meant[0]}?", file=sys.stderr)
    try:
        return Settings()
    except ValidationError as error:
        faults = (
            f"COHORTA_{fault['loc'][0]}".upper() + f" is {fault['input']!r}: {fault['msg']}."
            if fault["loc"]
            else f"{fault['msg'].removeprefix('Value error, ')}."
            for fault in error.errors()
        )
        raise BadSettings(f"error: {' '.join(faults)}") from None
