"""Lets `groundlink watch` and operator commands reach an in-process bus from another terminal.

The bus listens on a loopback port. The port and a token are in a file that only its user can read.
Each line is a JSON object; visitors get no durable subscriptions and no redelivery.
"""

import contextlib
import hmac
import json
import queue
import secrets
import socket
import socketserver
import threading
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from groundlink.bus.in_process import MAX_BACKLOG, InProcessBroker, InProcessTransport
from groundlink.bus.transport import BusError, Delivery, Frame, Subscription, Transport
from groundlink.files.in_place import overwrite
from groundlink.logs import library_logger
from groundlink.loop import spawn

log = library_logger()

_KEY_FILE = "bus.json"
_LONGEST_LINE = 64_000_000


def _line(**fields: Any) -> bytes:
    return json.dumps(fields).encode() + b"\n"


class Doorway(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, broker: InProcessBroker, data_dir: Path) -> None:
        super().__init__(("127.0.0.1", 0), _Visit)
        self.broker, self.token = broker, secrets.token_hex(16)
        self._key_file = data_dir / _KEY_FILE
        try:
            overwrite(self._key_file, _line(port=self.server_address[1], token=self.token))
        except OSError as error:
            # Passes are still tracked, and the console still works.
            log.error("other terminals cannot send commands", reason=str(error))
        spawn("doorway", partial(self.serve_forever, 0.1))

    def close(self) -> None:
        # The file stays, so that it need not be made anew on a full disk.
        with contextlib.suppress(OSError):
            overwrite(self._key_file, b"{}")
        self.shutdown()
        self.server_close()


class _Visit(socketserver.StreamRequestHandler):
    server: Doorway
    disable_nagle_algorithm = True

    def handle(self) -> None:
        outgoing: queue.Queue[bytes] = queue.Queue()
        inside = InProcessTransport(self.server.broker)

        def forward(index: int, delivery: Delivery) -> None:
            delivery.ack()
            # A visitor that has stopped reading must not hold up, or fill up, the services.
            if outgoing.qsize() < MAX_BACKLOG:
                body = delivery.body.decode("latin-1")
                outgoing.put(_line(to=index, body=body, headers=dict(delivery.headers)))

        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            self.connection.settimeout(5)
            hello = json.loads(self.rfile.readline(100_000))
            if not hmac.compare_digest(hello["token"], self.server.token):
                return
            self.connection.settimeout(None)
            wanted = [Subscription(to, partial(forward, i)) for i, to in enumerate(hello["to"])]
            inside.open(wanted, lambda: None)
            self.wfile.write(_line(welcome=True))
            spawn("doorway-out", partial(self._write, outgoing))
            while line := self.rfile.readline(_LONGEST_LINE):
                fields = json.loads(line)
                inside.send(Frame(**fields | {"body": fields["body"].encode("latin-1")}))
        inside.close()
        outgoing.put(b"")

    def _write(self, outgoing: queue.Queue[bytes]) -> None:
        with contextlib.suppress(OSError):
            while line := outgoing.get():
                self.connection.sendall(line)


class DoorwayTransport(Transport):
    def __init__(self, data_dir: Path) -> None:
        super().__init__(None)
        self._key_file = data_dir / _KEY_FILE
        self._socket: socket.socket | None = None
        self._sending = threading.Lock()
        self._closing, self._tried = threading.Event(), threading.Event()

    def open(self, subscriptions: Sequence[Subscription], on_connect: Callable[[], None]) -> None:
        def keep_visiting() -> None:
            while not self._closing.is_set():
                with contextlib.suppress(OSError, ValueError, KeyError):
                    self._visit(subscriptions, on_connect)
                self.connected.clear()
                self._tried.set()
                self._closing.wait(0.5)

        spawn("doorway-in", keep_visiting)
        self._tried.wait(5)

    def _visit(self, subscriptions: Sequence[Subscription], on_connect: Callable[[], None]) -> None:
        key = json.loads(self._key_file.read_bytes())
        with socket.create_connection(("127.0.0.1", key["port"]), 3) as link:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            link.sendall(_line(token=key["token"], to=[one.destination for one in subscriptions]))
            with link.makefile("rb") as lines:
                if not json.loads(lines.readline(100))["welcome"]:
                    return
                link.settimeout(None)
                self._socket = link
                self.connected.set()
                on_connect()
                self._tried.set()
                for fields in map(json.loads, lines):
                    body = fields["body"].encode("latin-1")
                    delivery = Delivery(body, fields["headers"], lambda: None)
                    subscriptions[fields["to"]].deliver(delivery)

    def send(self, frame: Frame) -> None:
        if not self.connected.is_set() or self._socket is None:
            raise BusError("no `groundlink run` is using this configuration")
        try:
            with self._sending:
                self._socket.sendall(
                    _line(**asdict(frame) | {"body": frame.body.decode("latin-1")})
                )
        except OSError as error:
            raise BusError(str(error)) from None

    def close(self) -> None:
        self._closing.set()
        self.connected.clear()
        if self._socket:
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)
