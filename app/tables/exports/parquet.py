"""Tables as Parquet files, a row group at a time."""

import io
import itertools
import json
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from app.tables.exports.frames import About, Parts, slices, to_arrow

ROW_GROUP = 100_000


class _Outlet(io.RawIOBase):
    """A file that keeps what is written only until it is drained."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        self._pieces.append(bytes(content))
        return len(self._pieces[-1])

    def drain(self) -> bytes:
        content, self._pieces = b"".join(self._pieces), []
        return content


def write_parquet(parts: Parts, about: About) -> Iterator[bytes]:
    """The provenance is JSON under the key `cohorta` of the file's metadata."""
    tables = map(to_arrow, slices(parts))
    first = next(tables)
    metadata = json.dumps({**about.provenance, "notices": about.notices})
    schema = first.schema.with_metadata({"cohorta": metadata})
    outlet = _Outlet()
    group = schema.empty_table()
    with pq.ParquetWriter(outlet, schema, compression="zstd") as writer:
        for table in itertools.chain([first], tables):
            if len(group) >= ROW_GROUP:
                writer.write_table(group)
                group = schema.empty_table()
                yield outlet.drain()
            group = pa.concat_tables([group, table.cast(schema)])
        writer.write_table(group)
    yield outlet.drain()
