"""A relay on loopback in front of one broker, which spoils the replies that a test chooses."""

import math
import socket
import struct
import threading
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from socketserver import StreamRequestHandler, ThreadingTCPServer

from kafka.protocol import consumer, metadata, producer, sasl
from kafka.protocol.api_key import ApiKey
from kafka.protocol.data_container import DataContainer

FOR_EVER = math.inf
#: What can go wrong besides an error code. The reply has nothing in it; names its topics, and
#: none of their partitions; ends after its header; gives way to a closed connection; never comes.
SPOILS = ["empty", "hollow", "cut", "dropped", "silent"]


@dataclass
class Fault:
    """After `skip` requests of a kind, so many `times` the reply has a code or is spoiled."""

    request: str
    what: int | str
    skip: int = 0
    times: float = 1
    #: Whether the broker has had the request.
    heard: bool = True
    #: Whether a code is put on the whole reply, where its parts have codes too.
    whole: bool = False
    hits: int = 0

    def strikes(self, request):
        if request != self.request or self.hits >= self.times:
            return False
        self.skip -= 1
        self.hits += self.skip < 0
        return self.skip < 0


class Relay(ThreadingTCPServer):
    """Gives its own port for the broker's, so that every request comes through it."""

    daemon_threads, request_queue_size = True, 64

    def __init__(self, broker_port, fault=None):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.broker_port, self.fault, self.port = broker_port, fault, self.server_address[1]
        #: The port that it gives for the broker, and the seconds that each kind of reply is late.
        self.advertised, self.delays = self.port, {}
        #: Changes the decoded replies of a kind, in place.
        self.edits = {}
        #: The requests that it does not offer.
        self.hidden = set()
        self.seen, self.lock = Counter(), threading.Lock()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()

    def url(self, topic):
        return f"kafka://127.0.0.1:{self.port}/{topic}"


class _Connection(StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        address = ("127.0.0.1", self.server.broker_port)
        with suppress(OSError, struct.error), socket.create_connection(address) as broker:
            self.broker, self.replies = broker, broker.makefile("rb")
            with self.replies:
                while reply := self.answer(_frame(self.rfile)):
                    self.wfile.write(len(reply).to_bytes(4) + reply)

    def answer(self, request):
        relay, (key, version, number) = self.server, struct.unpack_from(">hhi", request)
        kind = ApiKey(key).name
        with relay.lock:
            relay.seen[kind] += 1
            fault = relay.fault if relay.fault and relay.fault.strikes(kind) else None
        if fault and not fault.heard:
            raw = _encoded(_made_up(kind, version, request), version, number)
        else:
            self.broker.sendall(len(request).to_bytes(4) + request)
            raw = _frame(self.replies)
        time.sleep(relay.delays.get(kind, 0))
        match fault and fault.what:
            case "silent":
                self.rfile.read()
                return None
            case "dropped":
                return None
            case "cut":
                return raw[:5]
            case "empty":
                return _encoded(_message(kind, "Response")(version=version), version, number)
        if not (fault or kind in (*relay.edits, "ApiVersions", "Metadata", "FindCoordinator")):
            return raw
        # A broker answers a version of ApiVersions that it does not know in version 0.
        if kind == "ApiVersions" and raw[4:6] != b"\0\0":
            return raw
        reply = _message(kind, "Response").decode(raw, version=version, header=True)
        for part in _parts(reply):
            if getattr(part, "port", None) == relay.broker_port:
                part.port = relay.advertised
        if kind == "ApiVersions":
            hidden = {ApiKey[name].value for name in relay.hidden}
            reply.api_keys = [each for each in reply.api_keys if each.api_key not in hidden]
        relay.edits.get(kind, id)(reply)
        if fault:
            _spoil(reply, fault, version)
        return _encoded(reply, version, number)


def _frame(stream):
    return stream.read(struct.unpack(">i", stream.read(4))[0])


def _message(kind, side):
    modules = (consumer, metadata, producer, sasl)
    return next(filter(None, (getattr(each, f"{kind}{side}", None) for each in modules)))


def _encoded(reply, version, number):
    reply._version = version
    reply.with_header(number)
    return bytes(reply.encode(header=True))


def _made_up(kind, version, raw):
    """A reply to a request that the broker never had."""
    reply = _message(kind, "Response")(version=version)
    if kind == "Produce":
        topic = reply.TopicProduceResponse
        request = _message(kind, "Request").decode(raw, version=version, header=True)
        reply.responses = [
            topic(
                name=each.name,
                partition_responses=[
                    topic.PartitionProduceResponse(index=part.index, base_offset=-1)
                    for part in each.partition_data
                ],
            )
            for each in request.topic_data
        ]
    return reply


def _lists(part):
    """The fields of a part that hold parts."""
    values = {name: getattr(part, name) for name in part.fields}
    return {
        name: value
        for name, value in values.items()
        if isinstance(value, list) and value and isinstance(value[0], DataContainer)
    }


def _parts(part):
    """It, and all that lie within it, from the outside in."""
    yield part
    for inner in _lists(part).values():
        for each in inner:
            yield from _parts(each)


def _spoil(reply, fault, version):
    if fault.what == "hollow":
        for topic in (each for topics in _lists(reply).values() for each in topics):
            for name in _lists(topic):
                setattr(topic, name, [])
        return
    places = [
        (part, name)
        for part in _parts(reply)
        for name in ("error_code", "partition_error_code")
        if name in part.fields and part.fields[name].for_version_q(version)
        # Metadata's codes of partitions say nothing that their leaders do not.
        if "leader_id" not in part.fields
    ]
    for part, name in places[:1] if fault.whole else places[-1:]:
        setattr(part, name, fault.what)
        # A broker gives nothing along with an error.
        for field, nothing in {"records": b"", "offset": -1, "end_offset": -1}.items():
            if field in part.fields:
                setattr(part, field, nothing)
