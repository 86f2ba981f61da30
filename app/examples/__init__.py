"""Requests that ship with the product. Each module of this package lists its own in `EXAMPLES`."""

import importlib
import logging
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from app import __version__
from app.calculators.inputs import Inputs
from app.faults import Refusal
from app.runs.runner import Runner
from app.schemas.requests import RUN_REQUEST
from app.settings import Settings
from app.storage import Store

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Example:
    key: str
    """Its name in `cohorta example KEY`."""
    summary: str
    request: Callable[[], dict[str, Any]]
    rank: int
    """Lower ranks are listed first."""
    fits_on_a_page: bool = True
    """Whether the docs page offers it."""


def examples() -> list[Example]:
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    return sorted((e for module in modules for e in module.EXAMPLES), key=lambda e: e.rank)


def openapi_examples() -> dict[str, Any]:
    return {
        example.key: {"summary": example.summary, "value": example.request()}
        for example in examples()
        if example.fits_on_a_page
    }


def run_examples(runner: Runner, store: Store, settings: Settings) -> None:
    """Run the examples that are not stored yet, and wait for them."""
    for example in reversed(examples()):
        request = RUN_REQUEST.validate_python(example.request())
        if store.runs.has_one_named(request.name):
            continue
        # The key keeps services that start together from each storing the example.
        once = replace(store, idempotency_key=f"example {example.key} {__version__}")
        try:
            _, ended = runner.submit(request, Inputs(once, settings), at_once=True)
        except Refusal as refusal:
            log.warning("Example left out", extra={"example": example.key, "reason": str(refusal)})
            continue
        if ended:
            ended.result()
