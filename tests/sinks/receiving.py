"""A real HTTP receiver, which answers as a test tells it to."""

import json
import re
import ssl
import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from streamhoi.core.base.durations import SECOND
from streamhoi.core.results.changes import Change
from streamhoi.core.results.hypergraph import Edge
from streamhoi.sinks.delivery.settings import Delivery

HANG_UP = "hang up"
#: Users' text that would page a channel, link, embed, or drive a terminal.
LOUD = [
    "@everyone",
    "<!channel>",
    "&lt;!here&gt;",
    "https://example.org/x.png",
    "www.example.org",
    "[a](javascript:alert(1))",
    "\x1b[2J\x9b\u202e\n",
]
LIVE = re.compile(r"@\w|[<>]|&\w+;|://|\w\.org|\]\(|script:|[\x00-\x1f\x9b\u202e]")
BRISK = {"first_pause": 0.01, "longest_pause": 0.05, "grace": 0.1}


def brisk(**options):
    return Delivery(**BRISK | options)


def change(members, kind="appeared", time=1, key=None):
    edge = Edge(members=tuple(members), score=0.8, observed=40, expected=2.5, p_value=1e-9, key=key)
    return Change.of(edge, kind, time * SECOND, dated=False)


def group(members, kind="appeared", time=1, name="9f2c41d0", joined=(), left=(), **fields):
    """A change of a whole group. `fields` may be those of an edge or of a change."""
    dated = fields.pop("dated", False)
    news = {at: fields.pop(at, None) for at in ("ended", "reason", "into", "previous")}
    figures = {"score": 0.8, "observed": 40, "expected": 2.5, "p_value": 1e-9, "within": 0.005}
    edge = Edge(members=tuple(members), group=name, **figures | fields)
    return replace(
        Change.of(edge, kind, time * SECOND, dated=dated, joined=(*joined,), left=(*left,)), **news
    )


def in_turn(*answers):
    """These answers, and then 200."""
    waiting = iter(answers)
    return lambda post: next(waiting, 200)


def send(sink, *changes, position=None):
    """Run a sink over these changes, and give its last position."""
    with closing(sink):
        sink.open(position)
        sink.write(changes)
        sink.drain()
        return sink.position()


@dataclass
class Post:
    path: str
    headers: object
    body: list
    at: float
    status: object = None


class Listener:
    """`answer(post)` gives a status, a status and headers (and a body), or HANG_UP.

    Or it gives bytes: the start of an answer, whose rest drips until the sender hangs up.
    """

    def __init__(self, answer=lambda post: 200, certificate=None):
        self.answer = answer
        self.posts = []
        self.closed = threading.Event()
        listener = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                # The sender may be killed in the middle of its request.
                with suppress(ConnectionError, json.JSONDecodeError):
                    body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                    self.reply(Post(self.path, self.headers, body, time.monotonic()))

            def reply(self, post):
                listener.posts.append(post)
                answer = listener.answer(post)
                if isinstance(answer, bytes):
                    return self.drip(post, answer)
                post.status, headers, *text = answer if isinstance(answer, tuple) else (answer, {})
                if answer != HANG_UP:
                    self.send_response(post.status)
                    for name, value in headers.items():
                        self.send_header(name, value)
                    self.end_headers()
                    self.wfile.write("".join(text).encode())
                return None

            def drip(self, post, start):
                with suppress(OSError):
                    self.wfile.write(start)
                    while not listener.closed.wait(0.02):
                        self.wfile.write(b"x")
                post.status = HANG_UP

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.address = f"127.0.0.1:{self._server.server_port}"
        self.url = f"http://{self.address}"

    @property
    def accepted(self):
        return [message for post in self.posts[:] if post.status == 200 for message in post.body]

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.closed.set()
        self._server.shutdown()
        self._server.server_close()
