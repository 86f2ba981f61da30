"""What a run says about its years holds for all that is computed from them."""

import numpy as np
import pandas as pd

from app.tables.layout import Layout


def with_year_flags(frame: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """The frame with columns such as `interpolated`, if the run has them."""
    for name, flags in layout.year_flags.items():
        frame[name] = np.array(flags)[np.searchsorted(layout.axes["year"], frame["year"])]
    return frame
