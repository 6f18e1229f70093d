"""kafka-python's connections, with every reply and every failure judged by the table."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any

from kafka import errors
from kafka.future import Future as ClientFuture
from kafka.net import KafkaConnectionManager, NetworkSelector

from streamhoi.kafka.wire.outcomes import DISCONNECTED, GARBLED, SILENT, RequestError
from streamhoi.kafka.wire.replies import faults, kind_of

#: Seconds between two looks at a connection that is throttled.
_PAUSE = 0.02
_CONNECTING = "Connecting"


@dataclass(frozen=True)
class Node:
    """A connection to a broker.

    A broker answers a connection's requests in turn, and a quota mutes all of it. So each
    `purpose` has its own, and no question waits behind a fetch.
    """

    host: str
    port: int
    purpose: str = "questions"
    rack = None

    @property
    def node_id(self) -> "Node":
        return self

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


class CheckedManager(KafkaConnectionManager):  # type: ignore[misc]
    """A request fails with its gravest fault, those that begin a connection too."""

    def __init__(self, loop: Any, **settings: Any) -> None:
        super().__init__(loop, **settings)
        #: The kind and the broker of each request that is under way, the oldest first.
        self.unanswered: dict[Any, tuple[str, str]] = {}

    def judge(self, fault: RequestError) -> Exception | None:
        """What the request fails with, or None if its sender is to get the reply after all."""
        # One partition's fault must not cost the others their records.
        return None if fault.request == "Fetch" else fault

    def hear(self, request: Any, reply: Any) -> None:
        """Hear of a reply that has no fault."""

    def get_connection(self, node_id: Any, *arguments: Any, **options: Any) -> Any:
        known = node_id in self._conns
        connection = super().get_connection(node_id, *arguments, **options)
        if not known:
            node = self.cluster.broker_metadata(node_id)
            place = f"{node.host}:{node.port}"
            connection._send_request = partial(self._send, connection._send_request, place)
            connection.init_future.add_errback(
                lambda error: self.judge(as_fault(_CONNECTING, place, error))
            )
        return connection

    def _send(
        self,
        send: Callable[..., Any],
        place: str,
        request: Any,
        future: Any = None,
        timeout_at: float | None = None,
    ) -> Any:
        checked = future or ClientFuture()
        self.unanswered[checked] = (kind_of(request), place)
        checked.add_both(lambda _: self.unanswered.pop(checked, None))

        def fail(error: BaseException) -> None:
            fault = as_fault(kind_of(request), place, error)
            checked.failure(self.judge(fault) or fault)

        def check(reply: Any) -> None:
            try:
                # With acks=0 there is no reply.
                found = [] if reply is None else faults(request, reply).values()
            except (AttributeError, TypeError) as error:
                fail(errors.KafkaProtocolError(error))
                return
            if not found:
                self.hear(request, reply)
            elif refusal := self.judge(max(found, key=lambda fault: fault.outcome)):
                checked.failure(refusal)
                return
            checked.success(reply)

        send(request, None, timeout_at).add_callback(check).add_errback(fail)
        return checked


def as_fault(request: str, place: str, error: BaseException) -> RequestError:
    """Whatever the client has raised in place of a reply, in the table's terms."""
    for each in (error, error.__cause__):
        if isinstance(each, RequestError):
            return each
    detail = " ".join(map(str, error.args)) if isinstance(error, errors.KafkaError) else str(error)
    fault: int | str = DISCONNECTED
    if isinstance(error, errors.RequestTimedOutError | errors.KafkaTimeoutError):
        fault = SILENT
    elif isinstance(error, errors.KafkaProtocolError):
        fault = GARBLED
    elif isinstance(error, errors.BrokerResponseError):
        fault = error.errno
    # All that waited on a connection get its error, and are to name the request that met it.
    error.__cause__ = named = RequestError(request, fault, place, detail)
    return named


class Connections:
    """Sends requests from any thread, and none of its own. It has a consumer's `settings`."""

    def __init__(self, settings: dict[str, Any]) -> None:
        largest = settings["fetch_max_bytes"] + settings["max_partition_fetch_bytes"]
        largest = max(largest, settings["receive_message_max_bytes"])
        self._loop = NetworkSelector(**settings)
        with ExitStack() as unless_made:
            unless_made.callback(self._loop.close)
            self._manager = CheckedManager(
                self._loop, **settings | {"receive_message_max_bytes": largest}
            )
            unless_made.pop_all()
        known = self._manager.cluster
        #: The addresses of the URL.
        self.bootstrap = [Node(each.host, each.port) for each in known.bootstrap_brokers()]
        # A node is its own address, so the client needs no metadata.
        known.broker_metadata = lambda node: node
        #: Why each node last refused a connection.
        self._refusals: dict[Node, RequestError] = {}
        self._loop.start()

    def send(self, request: Any, node: Node, seconds: float) -> Future[Any]:
        """The reply, or a `RequestError`. A throttle is waited out before the `seconds` count."""
        answer = Future[Any]()

        def fail(error: BaseException) -> None:
            answer.set_exception(as_fault(kind_of(request), str(node), error))

        try:
            sent = self._manager.call_soon(self._send, request, node, seconds * 1000)
            sent.add_callback(answer.set_result).add_errback(fail)
        except RuntimeError as closed:
            fail(closed)
        return answer

    async def _send(self, request: Any, node: Node, milliseconds: float) -> Any:
        connection = await self._connect(node, milliseconds)
        while connection.paused and not connection.closed:
            await self._loop.sleep(_PAUSE)
        return await connection.send_request(request, milliseconds)

    async def _connect(self, node: Node, milliseconds: float) -> Any:
        manager = self._manager
        if manager.connection_delay(node) and node in self._refusals:
            raise self._refusals[node].with_traceback(None)
        try:
            connection = await manager.get_connection(
                node, milliseconds, refresh_metadata_on_err=False, reset_backoff_on_connect=False
            )
        except Exception as error:
            self._refusals[node] = as_fault(_CONNECTING, str(node), error)
            manager.update_backoff(node)
            raise
        manager.reset_backoff(node)
        return connection

    def drop(self) -> None:
        """Close every connection. A later request opens a new one."""
        self._manager.call_soon(lambda: [each.close() for each in [*self._manager._conns.values()]])

    def close(self) -> None:
        """Close them for good."""
        self._loop.stop()
        self._manager.close()
        self._loop.close()
