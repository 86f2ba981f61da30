"""Datasets, runs and results."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "datasets",
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("row_count", sa.Integer(), nullable=False),
        sa.Column("columns", sa.JSON(), nullable=False),
        sa.Column("age_definition", sa.Text(), nullable=True),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("reading", sa.JSON(), nullable=True),
        sa.Column("preview", sa.JSON(), nullable=False),
        sa.Column("notices", sa.JSON(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("office", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name="datasets_pkey"),
    )
    op.create_index("datasets_office_created_at_idx", "datasets", ["office", "created_at"])

    op.create_table(
        "runs",
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("base_year", sa.Integer(), nullable=False),
        sa.Column("last_year", sa.Integer(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("progress", sa.Double(), nullable=False),
        sa.Column("progress_year", sa.Integer(), nullable=True),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("inputs", sa.JSON(), nullable=False),
        sa.Column("layout", sa.JSON(), nullable=False),
        sa.Column("timings", sa.JSON(), nullable=False),
        sa.Column("notices", sa.JSON(), nullable=False),
        sa.Column("error", sa.JSON(), nullable=True),
        sa.Column("request", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("office", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name="runs_pkey"),
    )
    op.create_index("runs_office_created_at_idx", "runs", ["office", "created_at"])
    op.create_index("runs_status_idx", "runs", ["status"])

    op.create_table(
        "result_chunks",
        sa.Column("run_id", sa.Text(), nullable=False),
        sa.Column("scenario", sa.Integer(), nullable=False),
        sa.Column("year_start", sa.Integer(), nullable=False),
        sa.Column("region_start", sa.Integer(), nullable=False),
        sa.Column("year_stop", sa.Integer(), nullable=False),
        sa.Column("region_stop", sa.Integer(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"], ["runs.id"], name="result_chunks_run_id_fkey", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint(
            "run_id", "scenario", "year_start", "region_start", name="result_chunks_pkey"
        ),
    )
    op.create_table(
        "run_attachments",
        sa.Column("run_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"], ["runs.id"], name="run_attachments_run_id_fkey", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("run_id", "name", name="run_attachments_pkey"),
    )
    op.create_table(
        "run_datasets",
        sa.Column("run_id", sa.Text(), nullable=False),
        sa.Column("dataset_id", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["dataset_id"], ["datasets.id"], name="run_datasets_dataset_id_fkey"
        ),
        sa.ForeignKeyConstraint(
            ["run_id"], ["runs.id"], name="run_datasets_run_id_fkey", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("run_id", "dataset_id", name="run_datasets_pkey"),
    )
    op.create_index("run_datasets_dataset_id_idx", "run_datasets", ["dataset_id"])

    op.create_table(
        "run_parents",
        sa.Column("run_id", sa.Text(), nullable=False),
        sa.Column("parent_id", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["parent_id"], ["runs.id"], name="run_parents_parent_id_fkey"),
        sa.ForeignKeyConstraint(
            ["run_id"], ["runs.id"], name="run_parents_run_id_fkey", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("run_id", "parent_id", name="run_parents_pkey"),
    )
    op.create_index("run_parents_parent_id_idx", "run_parents", ["parent_id"])

    op.create_table(
        "yearly_totals",
        sa.Column("run_id", sa.Text(), nullable=False),
        sa.Column("scenario", sa.Text(), nullable=True),
        sa.Column("year", sa.Integer(), nullable=False),
        sa.Column("region", sa.Text(), nullable=True),
        sa.Column("population_start", sa.Double(), nullable=True),
        sa.Column("births", sa.Double(), nullable=True),
        sa.Column("deaths", sa.Double(), nullable=True),
        sa.Column("immigrants", sa.Double(), nullable=True),
        sa.Column("emigrants", sa.Double(), nullable=True),
        sa.Column("arrivals", sa.Double(), nullable=True),
        sa.Column("departures", sa.Double(), nullable=True),
        sa.Column("moves_in", sa.Double(), nullable=True),
        sa.Column("moves_out", sa.Double(), nullable=True),
        sa.Column("naturalisations", sa.Double(), nullable=True),
        sa.Column("net_migration", sa.Double(), nullable=True),
        sa.Column("population", sa.Double(), nullable=True),
        sa.Column("births_by_mother", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["run_id"], ["runs.id"], name="yearly_totals_run_id_fkey", ondelete="CASCADE"
        ),
    )
    op.create_index("yearly_totals_run_id_idx", "yearly_totals", ["run_id"])

    if op.get_bind().dialect.name == "postgresql":
        # Parquet is compressed already; PostgreSQL would only lose time trying again.
        for table in ("datasets", "result_chunks", "run_attachments"):
            op.execute(f"ALTER TABLE {table} ALTER COLUMN content SET STORAGE EXTERNAL")
