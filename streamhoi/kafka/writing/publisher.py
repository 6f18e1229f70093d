"""Records written to one topic, through outages, and on request exactly once."""

import logging
import math
import threading
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, wait
from contextlib import closing, suppress
from functools import partial
from typing import Any, TypeVar

from kafka.errors import AuthorizationError, KafkaError, KafkaTimeoutError, ProducerFencedError

from streamhoi.core.base.errors import InputError, StreamhoiError
from streamhoi.core.base.state import State
from streamhoi.kafka.wire.address import Address, UnreachableError, abandon, is_passing
from streamhoi.kafka.wire.cluster import END, Cluster
from streamhoi.kafka.writing.ledger import Ledger, Receipt, Record

log = logging.getLogger(__name__)

Result = TypeVar("Result")

#: Seconds. A write that takes longer is reported, and is given up if the run is told to stop.
_SLOW = 4.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0
#: A refusal may come from a broker that has forgotten the producer, so a new one is tried.
_REFUSALS = 3
_SILENT = "it does not answer"
_PRODUCER_DEFAULTS = {
    "batch_size": 256 * 1024,
    "linger_ms": 2,
    "max_block_ms": 10_000,
    "delivery_timeout_ms": 45_000,
}


class Publisher:
    """Writes to the one topic of `url`. While its brokers are down it waits, until `stop` is set.

    If `transactional`, each `publish` is one transaction. After any doubt as to whether it was
    committed, a new producer fences the old one, and the topic itself is read to find out.
    """

    def __init__(
        self,
        url: str,
        client: Mapping[str, Any] | None,
        stop: threading.Event | None,
        *,
        transactional: bool = False,
    ) -> None:
        self.address = Address(url, client)
        if len(self.address.topics) > 1:
            raise InputError(f"{self.address} names several topics. A destination is one topic.")
        self.topic = self.address.topics[0]
        self._stop = stop or threading.Event()
        self._run = f"streamhoi-{uuid.uuid4().hex}" if transactional else None
        self._producer: Any = None
        self._ledger: Ledger | None = None
        #: Whether the producer has taken over the run's transactions.
        self._fencing = False
        self._troubled = False

    def open(self, position: State | None = None) -> list[bytes]:
        """Connect, and give the values published since `position`.

        It fails within seconds if there is no broker or no topic, and waits for a leader.
        """
        saved = position if self._run and position and "run" in position else None
        run = self._run = saved["run"] if saved else self._run
        try:
            self._connect()
        except (KafkaError, UnreachableError) as error:
            self.close()
            raise self._failure(error) if isinstance(error, KafkaError) else error from None
        if run:
            ledger = partial(Ledger, self.address, run, saved)
            self._ledger = self._persist(lambda _: self._await(ledger))
        return self._reconcile() if run else []

    def position(self) -> State:
        """Who this run is, and how far it has written."""
        return self._ledger.state() if self._ledger else {}

    def publish(self, records: Sequence[Record]) -> None:
        """Write the records, and return once the brokers hold them."""
        committed: set[bytes] = set()

        def attempt(patience: float) -> None:
            if self._producer is None:
                committed.update(self._await(self._recover))
            missing = [record for record in records if record.value not in committed]
            if not self._ledger:
                self._await(lambda: self._send(missing))
            elif missing := self._ledger.lost + missing:
                # A new producer gets over an outage sooner, and is safe since it fences the old.
                self._ledger.enter(self._await(lambda: self._send(missing), patience))

        if records or (self._ledger and self._ledger.lost):
            self._persist(attempt)

    def confirm(self) -> None:
        """See that the topic still holds what it accepted lately, unless the run must stop."""
        if self._ledger and not self._stop.is_set():
            self._reconcile()

    def _reconcile(self) -> list[bytes]:
        values = self._persist(lambda _: self._await(self._recover))
        self.publish([])
        return values

    def close(self) -> None:
        """Drop the producer. All that was published is already delivered."""
        producer, self._producer = self._producer, None
        if producer is not None:
            abandon(producer)

    def _connect(self) -> None:
        fixed = {"transactional_id": self._run}
        self._producer, self._fencing = self.address.producer(fixed, **_PRODUCER_DEFAULTS), False
        try:
            self._producer.partitions_for(self.topic)
        except KafkaTimeoutError:
            raise UnreachableError(
                f"{self.address}: there is no topic {self.topic!r}, and the broker did not make "
                "it. Check its name, or create it."
            ) from None

    def _recover(self) -> list[bytes]:
        """Connect, and give the values that were committed though this run never heard so."""
        if self._producer is None:
            self._connect()
        if not self._ledger:
            return []
        if not self._fencing:
            # This also aborts a transaction that a killed process left open.
            self._producer.init_transactions()
            self._fencing = True
        return self._ledger.read_back()

    def _send(self, records: Sequence[Record]) -> list[Receipt]:
        producer, headers = self._producer, [self._ledger.mark] if self._ledger else []
        if self._ledger:
            producer.begin_transaction()
        pending = [producer.send(self.topic, value, key, headers) for key, value in records]
        producer.flush()
        places = [each.get() for each in pending]
        if self._ledger:
            producer.commit_transaction()
        return [
            Receipt(*record, place.partition, place.offset, time.time())
            for record, place in zip(records, places, strict=True)
        ]

    def _persist(self, attempt: Callable[[float], Result]) -> Result:
        """Try until it works, each time with a new producer and more seconds of patience."""
        pause, patience, refusals = _FIRST_PAUSE, _SLOW, 0
        while True:
            try:
                result = attempt(patience)
            except (KafkaError, UnreachableError) as error:
                self.close()
                refusals += not is_passing(error)
                # A broker also fences a transaction that an outage has kept open for too long.
                rival = isinstance(error, ProducerFencedError) and not self._troubled
                if rival or refusals >= _REFUSALS or isinstance(error, AuthorizationError):
                    raise self._failure(error) from None
                self._report(self.address.explain(error))
                time.sleep(pause)
                pause, patience = min(2 * pause, _LONGEST_PAUSE), patience + _SLOW
                continue
            if self._troubled:
                log.info("Writing to %s again.", self.address)
            self._troubled = False
            return result

    def _await(self, attempt: Callable[[], Result], limit: float = math.inf) -> Result:
        """The client can wait with no limit, so it waits in a thread that can be left behind."""
        outcome = Future[Result]()

        def work() -> None:
            try:
                outcome.set_result(attempt())
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=work, name="streamhoi-publisher", daemon=True).start()
        while not wait([outcome], _SLOW).done:
            if (limit := limit - _SLOW) <= 0:
                raise UnreachableError(_SILENT)
            self._report(_SILENT)
        return outcome.result()

    def _report(self, trouble: str) -> None:
        if self._stop.is_set():
            raise StreamhoiError(
                f"Stopped while {self.address} could not be written ({trouble}). "
                "A run with --checkpoint resumes from its last one, and loses nothing."
            )
        if not self._troubled:
            trouble = self._diagnosis() or trouble
            log.warning("Cannot write to %s (%s). Retrying until it works.", self.address, trouble)
        self._troubled = True

    def _diagnosis(self) -> str | None:
        """What the brokers say is wrong, since a producer only ever times out."""
        with suppress(KafkaError, UnreachableError), closing(Cluster(self.address)) as cluster:
            try:
                cluster.refresh()
                cluster.offsets(cluster.leaders, END)
            except UnreachableError as error:
                return str(error)
        return None

    def _failure(self, error: Exception) -> StreamhoiError:
        cause = self.address.explain(error)
        if isinstance(error, ProducerFencedError):
            cause = "another process has resumed from a copy of this run's checkpoint"
        return StreamhoiError(f"Cannot write to {self.address}: {cause}.")
