"""Procrastinate's tables, on PostgreSQL.

They come from the installed package, whose version is noted on its table of jobs. A migration to a
later series reads that note, and applies Procrastinate's own migration files from there on.
"""

from importlib.metadata import version

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    connection = op.get_bind()
    if connection.dialect.name != "postgresql":
        return
    from procrastinate.schema import SchemaManager

    note = f"COMMENT ON TABLE procrastinate_jobs IS 'procrastinate {version('procrastinate')}'"
    for script in (SchemaManager.get_schema(), note):
        connection.exec_driver_sql(script, execution_options={"no_parameters": True})
