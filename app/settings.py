"""Settings, read from environment variables that start with COHORTA_."""

from pydantic import PositiveInt
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="COHORTA_", env_ignore_empty=True)

    database_url: str = "sqlite:///cohorta.db"
    """A SQLAlchemy URL of PostgreSQL or of a SQLite file."""
    max_run_cells: PositiveInt = 200_000_000
    """The most cells that a run may produce, over all its years and scenarios."""
    small_run_cells: PositiveInt = 2_000_000
    """Runs up to this size are computed at once, and never wait behind a long one."""
    max_unpacked_bytes: PositiveInt = 2_000_000_000
    """The most that a workbook or a Parquet file may hold once unpacked."""
    max_table_rows: PositiveInt = 30_000_000
    max_table_cells: PositiveInt = 200_000_000
    """The most cells that a file may hold or declare."""
