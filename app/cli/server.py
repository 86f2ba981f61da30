"""uvicorn, as `cohorta serve` runs it."""

from types import FrameType

import uvicorn

from app.logs import log_as_json
from app.main import create_app
from app.settings import Settings

SECONDS_FOR_OPEN_REQUESTS = 20
# A query may name thousands of communes.
MAX_HEAD_BYTES = 1_000_000


class Server(uvicorn.Server):
    def __init__(self, settings: Settings, host: str, port: int, *, demo: bool) -> None:
        log_as_json(settings.log_level)
        self._app = create_app(settings, demo=demo)
        super().__init__(
            uvicorn.Config(
                self._app,
                host=host,
                port=port,
                log_config=None,
                access_log=False,
                h11_max_incomplete_event_size=MAX_HEAD_BYTES,
                timeout_graceful_shutdown=SECONDS_FOR_OPEN_REQUESTS,
            )
        )

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # Requests that wait for a run are answered now, instead of holding up the shutdown.
        self._app.state.stopping.set()
        super().handle_exit(sig, frame)
