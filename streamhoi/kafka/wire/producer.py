"""kafka-python's producer, made to go by the table, and to say why it waits."""

import time
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from kafka import errors
from kafka.net import NetworkSelector
from kafka.net.compat import KafkaNetClient

from streamhoi.kafka.wire.address import Address
from streamhoi.kafka.wire.cluster import MissingTopicError
from streamhoi.kafka.wire.connections import CheckedManager
from streamhoi.kafka.wire.outcomes import BOOTSTRAP, SILENT, RequestError, UnreachableError
from streamhoi.kafka.wire.replies import kind_of

NO_ANSWER = "it does not answer"
#: A reply to one of these takes a write further.
_STEPS = ("InitProducerId", "AddPartitionsToTxn", "Produce", "EndTxn")
#: The client sorts these replies out itself, a partition at a time, if it knows to try again.
_SORTED_OUT = ("Metadata", "AddPartitionsToTxn", "Produce")
_DEFAULTS = {
    "batch_size": 256 * 1024,
    "linger_ms": 2,
    "max_block_ms": 10_000,
    # A write under a quota may take any time. Its caller gives up one that gets no further.
    "delivery_timeout_ms": 2**31 - 1,
}


class Producer:
    """Writes to the one topic of `address`, in transactions if it has a `transactional_id`.

    Its calls can wait with no limit. Another thread may look at it meanwhile, and close it.
    """

    def __init__(self, address: Address, transactional_id: str | None) -> None:
        self._address, self._id = address, transactional_id
        self._topic = address.topics[0]
        self._client: Any = None
        self._unanswered: dict[Any, tuple[str, str]] = {}
        self._closed = False
        #: The latest fault, unless a write has got further since.
        self.trouble: RequestError | None = None
        #: Gives the first fault that only a new producer can get over, if any can.
        self.refusal = Future[RequestError]()
        #: When a write last got further, or if that is later, when a quota lets it go on.
        self.moved_at = 0.0
        self.throttled = False

    def connect(self) -> None:
        """Find the brokers and the topic."""
        defaults, own = dict(_DEFAULTS), self._address.settings
        if "delivery_timeout_ms" in own:
            # The client refuses a request that may outlast its delivery.
            spare = own["delivery_timeout_ms"] - own.get("linger_ms", defaults["linger_ms"])
            defaults["request_timeout_ms"] = min(30_000, max(1, spare))
        fixed = {"transactional_id": self._id, "kafka_client": self._network}
        try:
            self._client = self._address.producer(fixed, **defaults)
        except UnreachableError as error:
            raise self._address.unreachable(self.trouble) if self.trouble else error from None
        if self._closed:
            self.close()
            return
        try:
            self._client.partitions_for(self._topic)
        except errors.KafkaTimeoutError:
            if self.trouble and self.trouble.name == "UNKNOWN_TOPIC_OR_PARTITION":
                raise MissingTopicError(
                    f"{self._address}: there is no topic {self._topic!r}, and the broker did not "
                    "make it. Check its name, or create it."
                ) from None
            raise self.hindrance() from None
        self.trouble = None

    def _network(self, **settings: Any) -> Any:
        loop = NetworkSelector(**settings)
        manager = CheckedManager(loop, **settings)
        manager.judge, manager.hear = self._judge, self._hear  # type: ignore[method-assign]
        self._unanswered = manager.unanswered
        return KafkaNetClient(loop, manager)

    def hindrance(self) -> Exception:
        """Why a call is slow: the latest fault, or else the oldest request that has no reply."""
        waiting = [
            RequestError(kind, SILENT, place) for kind, place in [*self._unanswered.values()]
        ]
        return self.trouble or next(iter(waiting), UnreachableError(NO_ANSWER))

    def _judge(self, fault: RequestError) -> Exception | None:
        # A service may hang up on a step that it does not know, and other requests suffer by it.
        if fault.code or fault.request in _STEPS or not self._failed_step():
            self.trouble = fault
        if fault.outcome >= BOOTSTRAP:
            if not self.refusal.done():
                self.refusal.set_result(fault)
            return fault
        known = fault.code and issubclass(errors.for_code(fault.code), errors.RetriableError)
        if known and fault.request in _SORTED_OUT:
            return None
        # The client tries again after this, and the broker knows a record that it has had.
        retry: Exception = errors.KafkaConnectionError(str(fault))
        retry.__cause__ = fault
        return retry

    def _failed_step(self) -> bool:
        return self.trouble is not None and self.trouble.request in _STEPS

    def _hear(self, request: Any, reply: Any) -> None:
        if kind_of(request) in _STEPS:
            throttle = getattr(reply, "throttle_time_ms", 0) / 1000
            self.trouble, self.throttled = None, self.throttled or throttle > 0
            self.moved_at = max(self.moved_at, time.monotonic() + throttle)

    def fence(self) -> None:
        """Take over the transactional id, which aborts a transaction that was left open."""
        try:
            self._client.init_transactions()
        except errors.KafkaTimeoutError:
            raise self.hindrance() from None

    def send(
        self, records: Sequence[tuple[bytes | None, bytes]], headers: list[tuple[str, bytes]]
    ) -> list[tuple[int, int]]:
        """Write keys and values, and give the partition and the offset of each."""
        client, self.throttled = self._client, self.moved_at > time.monotonic()
        if self._id:
            client.begin_transaction()
        pending = [client.send(self._topic, value, key, headers) for key, value in records]
        # It raises this when it has split a batch that was too large, and then sends the parts.
        with suppress(errors.UnknownError):
            client.flush()
        places = [each.get() for each in pending]
        if self._id:
            client.commit_transaction()
        return [(place.partition, place.offset) for place in places]

    def close(self) -> None:
        """Close it at once. What it still holds must not be sent after its successor's."""
        self._closed = True
        if client := self._client:
            try:
                client.close(timeout=0)
            except errors.KafkaError:
                client._sender.force_close()
