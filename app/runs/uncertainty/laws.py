"""The law of each component's errors: as stated, else as a history shows it, else the default."""

from app.demography.random_futures import Law
from app.schemas.uncertainty import ErrorLaw, Uncertainty

MIGRATIONS = ("immigration", "emigration", "arrivals", "departures", "moves")
# The order numbers the streams of random numbers: a new component goes last.
DEFAULT_LAWS = {
    "fertility": Law(0.03, 1.0, 0.9),
    "mortality": Law(0.02, 1.0, 0.9),
    "immigration": Law(0.1, 0.95, 0.7),
    "emigration": Law(0.06, 0.95, 0.7),
    "arrivals": Law(0.04, 0.95, 0.3),
    "departures": Law(0.04, 0.95, 0.3),
    "moves": Law(0.04, 0.95, 0.3),
}


def laws_of(uncertainty: Uncertainty) -> dict[str, Law]:
    laws = {}
    for name, default in DEFAULT_LAWS.items():
        stated = _stated(uncertainty.migration if name in MIGRATIONS else None)
        stated |= _stated(getattr(uncertainty, name))
        laws[name] = default._replace(**stated)
    return laws


def _stated(law: ErrorLaw | float | None) -> dict[str, float]:
    if isinstance(law, ErrorLaw):
        return law.model_dump(exclude_none=True)
    return {} if law is None else {"deviation": law}
