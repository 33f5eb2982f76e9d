"""The server: it counts requests, and misbehaves on demand."""

import contextlib
import re
import threading
import time
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from stand_in.replies import PAGE, answer


@dataclass
class Fault:
    pattern: str
    how: int | str | bytes
    times: float
    headers: dict


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def handle(self):
        with contextlib.suppress(ConnectionError):
            super().handle()

    def do_GET(self):
        owner, path = self.server.owner, self.path[1:]
        fault = owner.note(path, self.headers)
        how, headers = (fault.how, fault.headers) if fault else (None, {})
        owner.closing.wait(600 if how == "hang" else owner.delay)
        if how in ("drop", "hang"):
            self.close_connection = True
            return
        if how == "redirect":
            host, _, rest = path.partition("/")
            how, headers = 302, {"Location": f"https://{host}/moved/{rest}"}
        if isinstance(how, int):
            return self.send(how, PAGE, headers)
        body = how if isinstance(how, bytes) else PAGE if how == "html" else owner.body(path)
        if body is None:
            return self.send(404, PAGE)
        if how == "layout":
            body = b'{"version": 2, "items": []}'
        half = body[: len(body) // 2]
        self.send(200, half if how == "half" else body, headers, sent=half if how == "truncate" else None)

    def send(self, status, body, headers=None, sent=None):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body if sent is None else sent)
        self.close_connection = sent is not None


class StandIn:
    """`requests` lists what was asked, as HOST/PATH?QUERY; `times` and `headers` go with it."""

    def __init__(self, world, port=0):
        self.world, self.delay = world, 0
        self.requests, self.times, self.headers, self.faults = [], [], [], []
        self.closing, self._lock = threading.Event(), threading.Lock()
        self._server = ThreadingHTTPServer(("127.0.0.1", port), _Handler)
        self._server.owner = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def fail(self, pattern, how, times=float("inf"), headers=None):
        """Answer the next `times` requests that fit a regular expression in another way.

        `how` is an HTTP status; or bytes to send; or "html" (a web page with status 200), "layout" (other JSON),
        "truncate" (the connection ends half-way), "half" (half of the body, sent as if whole), "redirect",
        "drop" (no answer) or "hang". `headers` may hold Retry-After or Location.
        """
        self.faults.append(Fault(pattern, how, times, headers or {}))

    def reset(self):
        """Forget the requests, and behave."""
        for record in (self.requests, self.times, self.headers, self.faults):
            record.clear()

    def asked(self, pattern=""):
        return [path for path in self.requests if re.search(pattern, path)]

    def note(self, path, headers):
        with self._lock:
            self.requests.append(path)
            self.times.append(time.monotonic())
            self.headers.append(headers)
            for fault in self.faults:
                moved = fault.how == "redirect" and "/moved/" in path
                if fault.times > 0 and re.search(fault.pattern, path) and not moved:
                    fault.times -= 1
                    return fault
        return None

    def body(self, path):
        path = path.replace("/moved/", "/", 1)
        with self.world.lock:
            if path not in self.world.replies:
                self.world.replies[path] = answer(self.world, path)
            return self.world.replies[path]
