"""Runs the web application on a thread of its own."""

import logging
import socket
import threading
from collections.abc import Callable
from contextlib import suppress

import structlog

from groundlink.config.console import ConsoleConfig
from groundlink.errors import InputError
from groundlink.loop import spawn
from operator_console.console import Console

log = structlog.get_logger()

DEFAULT_PORT = 8460


def _listen(config: ConsoleConfig) -> socket.socket:
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    if config.port is None:
        # Passes must not be lost because something else has the console's usual port.
        with suppress(OSError):
            return socket.create_server((config.host, DEFAULT_PORT), family=family)
    try:
        return socket.create_server((config.host, config.port or 0), family=family)
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0]
        raise InputError(
            f"the console cannot listen on {config.host}:{config.port or 0}: {cause}",
            remedy="Choose another host or port, or 0 for any free port.",
        ) from None


class WebServer:
    def __init__(self, config: ConsoleConfig) -> None:
        self._config, self._socket = config, _listen(config)
        # Otherwise a reply's body waits 40 ms behind its headers. Connections inherit it.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(config.host, config.host)
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{self._socket.getsockname()[1]}/"
        self._stopping = threading.Event()

    def start(self, console: Console, on_failure: Callable[[InputError], None]) -> None:
        def serve() -> None:
            try:
                self._serve(console)
            except Exception as error:
                log.exception("the web server failed")
                on_failure(InputError(f"the console's web server failed: {error}"))
            finally:
                self._socket.close()

        self._thread = spawn("web", serve)
        log.info("console", url=self.url)

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(5.0)

    def close(self) -> None:
        """Free the port, also if it has never served."""
        self._socket.close()

    def _serve(self, console: Console) -> None:
        # Here, so that services in the same process do not wait for these imports.
        import uvicorn

        from operator_console.web.app import make_app
        from operator_console.web.guard import Guard

        app = make_app()
        app.state.console = console
        settings = uvicorn.Config(
            Guard(app, self._config),
            log_config=None,
            log_level=logging.WARNING,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(settings)

        def stop_when_asked() -> None:
            self._stopping.wait()
            app.state.broadcast.is_closing = server.should_exit = True

        spawn("web-stop", stop_when_asked)
        server.run([self._socket])
