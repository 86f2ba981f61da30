"""Frames and arrays as the compressed Parquet that the database keeps."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray


def encode_frame(frame: pd.DataFrame) -> bytes:
    """A frame's columns. Its index is not kept."""
    sink = pa.BufferOutputStream()
    table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
    pq.write_table(table, sink, compression="zstd")
    return bytes(sink.getvalue())


def decode_frame(content: bytes) -> pd.DataFrame:
    """The frame, with its rows numbered from 1."""
    table = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
    frame: pd.DataFrame = table.to_pandas(use_threads=False)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return frame


def encode_arrays(arrays: Mapping[str, NDArray[np.float64]], *, is_random: bool = False) -> bytes:
    """Arrays of one size, each as a float64 column in row-major order.

    Random numbers compress only in their leading bytes, so for them like bytes are put together.
    """
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.table({name: np.ravel(array) for name, array in arrays.items()}),
        sink,
        compression="zstd",
        use_byte_stream_split=is_random,
        use_dictionary=False,
        write_statistics=False,
        store_schema=False,
    )
    return bytes(sink.getvalue())


def decode_arrays(content: bytes, names: Sequence[str]) -> dict[str, NDArray[np.float64]]:
    """The named columns, flat and read-only."""
    table = pq.ParquetFile(pa.BufferReader(content)).read(list(names), use_threads=False)
    return {name: table[name].to_numpy() for name in names}
