"""A calculator's rows come whole, so their number is bounded."""

import pandas as pd

from app.faults import TooLarge
from app.schemas.base import Row
from app.tables.exports import json_rows

MAX_ROWS = 1_000_000


def check_rows(rows: int, hint: str = "Ask for fewer regions or years at a time.") -> None:
    if rows > MAX_ROWS:
        raise TooLarge(
            f"The answer would have {rows:,} rows; the limit is {MAX_ROWS:,}.", hint=hint
        )


def rows_of(frame: pd.DataFrame) -> list[Row]:
    check_rows(len(frame))
    return json_rows(frame)
