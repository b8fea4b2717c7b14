"""A webhook's receiver, on a loopback port."""

import base64
import hashlib
import hmac
import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace


class Receiver:
    """It answers with `status`, or leaves the answer to `answering(handler)`."""

    def __init__(self, tls=None):
        self.heard, self.status, self.answering, self.closed = [], 200, None, threading.Event()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                receiver.heard.append(SimpleNamespace(path=self.path, headers=self.headers, body=body))
                with suppress(OSError):
                    if receiver.answering:
                        return receiver.answering(self)
                    self.send_response(receiver.status)
                    self.send_header("Location", "/elsewhere")
                    self.end_headers()
                    self.wfile.write(b"<b>Noted</b>")

            def do_GET(self):
                self.do_POST()

            def log_message(self, *words):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_port
        self.url = f"http://127.0.0.1:{self.port}/hook"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.closed.set()
        self._server.shutdown()
        self._server.server_close()

    def data(self, event):
        return [own["data"] for own in (json.loads(one.body) for one in self.heard) if own["type"] == event]

    def signed_with(self, secret):
        """Of each request, whether it was."""
        key = base64.b64decode(secret[len("whsec_") :])

        def signature(own):
            signed = b".".join(
                [own.headers["webhook-id"].encode(), own.headers["webhook-timestamp"].encode(), own.body]
            )
            return "v1," + base64.b64encode(hmac.new(key, signed, hashlib.sha256).digest()).decode()

        return [own.headers["webhook-signature"] == signature(own) for own in self.heard]
