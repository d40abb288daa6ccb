"""A TCP server on loopback that answers each line as a test tells it to."""

import socketserver
import threading


class LineServer(socketserver.ThreadingTCPServer):
    daemon_threads, block_on_close = True, False

    def __init__(self, answer):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answer, self.lines, self.port = answer, [], self.server_address[1]
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client may hang up at any moment."""


class _Handler(socketserver.StreamRequestHandler):
    def handle(self):
        for line in self.rfile:
            self.server.lines.append(text := line.decode().strip())
            self.wfile.write(self.server.answer(text))
