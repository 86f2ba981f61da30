"""API keys. A key is 256 random bits, so a plain SHA-256 is all that its hash needs."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import exists, func, or_, select, update

from app.faults import InputError, NotFound
from app.storage.database import Database
from app.storage.models import KeyRecord, now

KEY_PREFIX = "cohorta_"
MAX_OFFICE_LENGTH = 100


@dataclass(frozen=True)
class Keys:
    database: Database

    def create(self, office: str, *, read_only: bool = False) -> str:
        """A new key. It cannot be recovered afterwards."""
        office = office.strip()
        if not (0 < len(office) <= MAX_OFFICE_LENGTH and office.isprintable()):
            raise InputError(f"An office's name has 1 to {MAX_OFFICE_LENGTH} printable characters.")
        key_id = secrets.token_hex(6)
        key = f"{KEY_PREFIX}{key_id}_{secrets.token_hex(32)}"
        with self.database.transaction() as session:
            session.add(KeyRecord(id=key_id, office=office, read_only=read_only, sha256=_hash(key)))
        return key

    def all(self) -> Sequence[KeyRecord]:
        with self.database.autocommit() as session:
            return session.scalars(select(KeyRecord).order_by(KeyRecord.created_at)).all()

    def exist(self) -> bool:
        """Whether a key was ever made. Revoked keys count, so that revoking opens nothing."""
        with self.database.autocommit() as session:
            return bool(session.scalar(select(exists().select_from(KeyRecord))))

    def valid(self, key: str) -> KeyRecord | None:
        query = select(KeyRecord).filter_by(sha256=_hash(key), revoked_at=None)
        with self.database.autocommit() as session:
            return session.scalar(query)

    def revoke(self, id_or_key: str) -> KeyRecord:
        given = id_or_key.strip().encode(errors="replace").decode()
        statement = (
            update(KeyRecord)
            .where(or_(KeyRecord.id == given, KeyRecord.sha256 == _hash(given)))
            .values(revoked_at=func.coalesce(KeyRecord.revoked_at, now()))
            .returning(KeyRecord)
        )
        with self.database.transaction() as session:
            record = session.scalar(statement)
        if record is None:
            raise NotFound("There is no such key.", hint="`cohorta keys list` shows their ids.")
        return record


def _hash(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()
