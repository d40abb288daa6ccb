"""The HTTP endpoints for Prometheus and for container health checks."""

import json
import sys
from collections.abc import Sequence
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import TCPServer

import structlog
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, disable_created_metrics, generate_latest

from groundlink.errors import InputError
from groundlink.loop import spawn
from groundlink.runtime.runtime import Runtime

log = structlog.get_logger()


class MonitoringServer(ThreadingHTTPServer):
    def __init__(self, host: str, port: int, runtimes: Sequence[Runtime]) -> None:
        try:
            super().__init__((host, port), _Request)
        except OSError as error:
            raise InputError(
                f"monitoring.port: cannot listen on {host}:{port}: {error.strerror}",
                remedy="Choose another with --port, or 0 for any free one.",
            ) from None
        self.runtimes = runtimes
        disable_created_metrics()  # type: ignore[no-untyped-call]
        spawn("monitoring", partial(self.serve_forever, 0.1))

    def server_bind(self) -> None:
        # HTTPServer's own would look up this host's name, which hangs where DNS is down.
        TCPServer.server_bind(self)

    def handle_error(self, *_: object) -> None:
        # The default would print a bare traceback among the JSON lines.
        if not isinstance(sys.exception(), OSError):
            log.exception("a monitoring request failed")

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class _Request(BaseHTTPRequestHandler):
    server: MonitoringServer
    timeout = 10

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        checks = {"/healthz": Runtime.health_problem, "/readyz": Runtime.readiness_problem}
        if path == "/metrics":
            self._answer(200, CONTENT_TYPE_PLAIN_0_0_4, generate_latest())
        elif path in checks:
            states = {one.name: checks[path](one) or "ok" for one in self.server.runtimes}
            status = 200 if set(states.values()) <= {"ok"} else 503
            self._answer(status, "application/json", json.dumps(states).encode())
        else:
            self._answer(404, "text/plain", b"Try /metrics, /healthz or /readyz.\n")

    def _answer(self, status: int, content_type: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        """Scrapes would drown the log."""
