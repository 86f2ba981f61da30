"""Procrastinate's tables, on PostgreSQL.

The SQL is a copy, so that this migration does the same whichever version is installed. When a later
Procrastinate changes its schema, its own migration files go into a new migration here.
"""

from pathlib import Path

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    connection = op.get_bind()
    if connection.dialect.name == "postgresql":
        script = Path(__file__).with_suffix(".sql").read_text(encoding="utf-8")
        connection.exec_driver_sql(script, execution_options={"no_parameters": True})
