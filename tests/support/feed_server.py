"""An HTTP server on loopback that gives the replies it is told to."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace


class FeedServer(ThreadingHTTPServer):
    """`answer` takes a request and returns the status, the body, and optionally headers."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.requests = []
        self.reply(404, b"")
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def reply(self, *fixed):
        self.answer = lambda _: fixed

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client that refuses a reply hangs up in the middle of it."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        request = SimpleNamespace(path=self.path, headers=self.headers, form=form)
        self.server.requests.append(request)
        status, body, *more = self.server.answer(request)
        body = body.encode() if isinstance(body, str) else body
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | dict(*more)).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

    def log_message(self, *_):
        pass
