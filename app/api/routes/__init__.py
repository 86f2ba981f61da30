"""One module per resource, each with a `router`. All modules of this package are served."""

import importlib
import pkgutil

from fastapi import APIRouter


def routers() -> list[APIRouter]:
    """The routers, with those that a newcomer needs first at the top of the docs page."""
    first = ["runs", "results", "datasets"]
    names = dict.fromkeys([*first, *(module.name for module in pkgutil.iter_modules(__path__))])
    return [importlib.import_module(f"{__name__}.{name}").router for name in names]
