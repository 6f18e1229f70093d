"""A relay in front of the broker, for two things that noida-db lacks: TLS, and limits on a fetch.

Every request is answered by the real broker.
"""

import socket
import socketserver
import struct
import threading
from contextlib import ExitStack, suppress

from kafka.protocol.consumer import FetchRequest, FetchResponse


class Relay(socketserver.ThreadingTCPServer):
    """Serves with the TLS context `tls`, and cuts each partition's fetch at `fetch_bytes`."""

    daemon_threads = True

    def __init__(self, broker, *, tls=None, fetch_bytes=None):
        super().__init__(("127.0.0.1", 0), None)
        self._broker, self._tls, self._fetch_bytes = broker, tls, fetch_bytes
        self.port = self.server_address[1]

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()

    def url(self, topic):
        return f"kafka://127.0.0.1:{self.port}/{topic}"

    def finish_request(self, client, _):
        with suppress(OSError, struct.error), ExitStack() as stack:
            if self._tls:
                client = stack.enter_context(self._tls.wrap_socket(client, server_side=True))
            broker = stack.enter_context(socket.create_connection(("127.0.0.1", self._broker.port)))
            requests, answers = client.makefile("rb"), broker.makefile("rb")
            while True:
                request = _frame(requests)
                broker.sendall(struct.pack(">i", len(request)) + request)
                answer = self._edit(_frame(answers), *struct.unpack_from(">hh", request))
                client.sendall(struct.pack(">i", len(answer)) + answer)

    def _edit(self, answer, kind, version):
        if kind != FetchRequest.API_KEY:
            # The broker names itself, and the client must come back through the relay.
            direct, relayed = (struct.pack(">i", port) for port in (self._broker.port, self.port))
            return answer.replace(b"127.0.0.1" + direct, b"127.0.0.1" + relayed)
        if not self._fetch_bytes:
            return answer
        fetched = FetchResponse.decode(answer, version, header=True)
        for topic in fetched.responses:
            for partition in topic.partitions:
                partition.records = bytes((partition.records or b"")[: self._fetch_bytes])
        return bytes(fetched.encode(header=True))


def _frame(stream):
    return stream.read(*struct.unpack(">i", stream.read(4)))
