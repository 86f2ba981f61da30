"""Which indicators of a run are wanted, and for whom."""

from app.schemas.selection import Filters, Terms


class IndicatorSelection(Filters):
    by: Terms = []
    """Any of `region` (the default), `nationality` and `sex`. `year` alone gives the whole."""
    nationality: Terms = []
    sex: Terms = []
    include_base: bool = False
    """Add the base year, which has an age structure but no flows."""
    indicators: Terms = []
    """The indicators to return. By default, all."""
