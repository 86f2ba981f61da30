"""The ASGI application: `uvicorn app.main:app`."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app import __version__
from app.api.errors import handle_errors
from app.api.routes import routers
from app.examples import run_examples
from app.runs.runner import Runner
from app.settings import Settings
from app.storage import Store
from app.storage.database import Database

DESCRIPTION = """\
Cohorta projects populations. For a first projection, open **POST /v1/runs**, press *Try it out*
and *Execute*, then give the run's `id` to **GET /v1/runs/{run_id}/results**.
"""


def create_app(settings: Settings | None = None, *, demo: bool = False) -> FastAPI:
    """The service. It migrates its database as it starts and, for a `demo`, runs the examples."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        state = app.state
        state.settings = settings or Settings()
        state.database = Database(state.settings.database_url)
        state.database.migrate()
        state.runner = Runner(state.database, state.settings)
        state.runner.resume()
        if demo:
            run_examples(state.runner, Store(state.database), state.settings)
        yield
        state.runner.close()
        state.database.close()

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
    handle_errors(app)
    for router in routers():
        app.include_router(router)
    return app


app = create_app()
