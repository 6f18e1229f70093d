"""A schema registry on loopback, with as much of Confluent's API as serializers and readers use."""

import base64
import json
import re
import threading
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote


def avro(name="Event", /, **fields):
    """The text of a record's schema."""
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    return json.dumps({"type": "record", "name": name, "fields": listed})


class Service(ThreadingHTTPServer):
    """Answers each request with the status and the JSON that `answer` gives."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        login = base64.b64decode(self.headers.get("Authorization", "").removeprefix("Basic "))
        status, answer = self.server.answer(unquote(self.path), body, login.decode())
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        pass


class Registry(Service):
    """While `down` it answers 503. With a `login` it answers only to that.

    A subject such as ":.other:name" is in a context, whose ids begin anew. An id is sought under
    the subject that is asked for, in any context, or with none in the default context.
    """

    down, login = False, ""

    def __init__(self):
        super().__init__()
        self._entries = []
        #: Each request's path.
        self.asked = []
        #: What stands in front of it. It may give a status and an answer of its own.
        self.proxy = lambda: None

    def add(self, subject, entry):
        number = 1 + sum(_context(each["subject"]) == _context(subject) for each in self._entries)
        version = 1 + sum(each["subject"] == subject for each in self._entries)
        names = {"id": number, "guid": str(uuid.uuid4()), "subject": subject, "version": version}
        self._entries.append(entry | names)
        return self._entries[-1]

    def answer(self, path, body, login):
        if own := self.proxy():
            return own
        self.asked.append(path)
        path, _, query = path.partition("?")
        if self.down or (self.login and login != self.login):
            return 503 if self.down else 401, {}
        if body and (posted := re.fullmatch("/subjects/([^/]+)/versions", path)):
            return 200, self.add(posted[1], json.loads(body))
        (subject,) = parse_qs(query).get("subject", [None])
        for entry in self._entries:
            forms = ["/schemas/guids/{guid}", "/subjects/{subject}/versions/{version}"]
            context, _, name = entry["subject"].rpartition(":")
            if name == subject or not (subject or context):
                forms.append("/schemas/ids/{id}")
            if path in [form.format(**entry) for form in forms]:
                return 200, entry
        return 404, {"error_code": 40403, "message": "Schema not found"}


def _context(subject):
    return subject.rpartition(":")[0]
