"""API keys, idempotency keys, and the processes that hold runs."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "api_keys",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("office", sa.Text(), nullable=False),
        sa.Column("read_only", sa.Boolean(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name="api_keys_pkey"),
        sa.UniqueConstraint("sha256", name="api_keys_sha256_key"),
    )
    op.create_table(
        "processes",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name="processes_pkey"),
    )
    for table in ("datasets", "runs"):
        op.add_column(table, sa.Column("idempotency_key", sa.Text(), nullable=True))
        op.add_column(table, sa.Column("fingerprint", sa.Text(), nullable=True))
        op.create_index(
            f"{table}_office_idempotency_key_idx", table, ["office", "idempotency_key"], unique=True
        )
    for column in (
        sa.Column("interruptions", sa.Integer(), server_default="0", nullable=False),
        sa.Column("parts_saved", sa.Integer(), server_default="0", nullable=False),
        sa.Column("holder", sa.Text(), nullable=True),
        sa.Column("is_small", sa.Boolean(), server_default=sa.false(), nullable=False),
    ):
        op.add_column("runs", column)
