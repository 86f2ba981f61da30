"""The ASGI application: `uvicorn app.main:app`."""

import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from functools import cache

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app import __version__
from app.api.errors import handle_errors
from app.api.monitoring import Metrics, Monitoring
from app.api.openapi import completed
from app.api.routes import routers
from app.examples import run_examples
from app.logs import log_as_json
from app.runs.runner import Runner
from app.settings import Settings, read_settings
from app.storage import Store
from app.storage.database import Database

DESCRIPTION = """\
Cohorta projects populations. For a first projection, open **POST /v1/runs**, press *Try it out*
and *Execute*, then give the run's `id` to **GET /v1/runs/{run_id}/results**.
If you were given a key, enter it under *Authorize* first.
"""


def create_app(settings: Settings | None = None, *, demo: bool = False) -> FastAPI:
    """The service. It migrates its database as it starts and, for a `demo`, runs the examples.

    Without `settings`, it reads them from the environment and sets up the logs.
    """

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        state = app.state
        state.settings = settings or read_settings()
        if settings is None:
            log_as_json(state.settings.log_level)
        state.database = Database(state.settings.database_url)
        state.metrics = Metrics(state.database)
        state.runner = Runner(state.database, state.settings)
        with closing(state.database):
            state.database.migrate()
            with closing(state.runner):
                state.runner.start()
                if demo:
                    run_examples(state.runner, Store(state.database), state.settings)
                yield

    app: FastAPI = FastAPIOffline(
        title="Cohorta",
        version=__version__,
        description=DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    app.state.stopping = threading.Event()
    app.add_middleware(Monitoring)
    handle_errors(app)
    for router in routers():
        app.include_router(router)
    derived = app.openapi
    app.openapi = cache(lambda: completed(derived()))  # type: ignore[method-assign]
    return app


app = create_app()
