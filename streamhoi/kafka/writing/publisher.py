"""Records written to one topic, through outages, and on request exactly once."""

import logging
import math
import threading
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, suppress
from functools import partial
from typing import Any, TypeVar

from kafka.errors import KafkaError

from streamhoi.core.base.errors import InputError, StreamhoiError
from streamhoi.core.base.state import State
from streamhoi.kafka.wire.address import Address
from streamhoi.kafka.wire.cluster import END, Cluster
from streamhoi.kafka.wire.outcomes import (
    FENCED,
    OF_TRANSACTIONS,
    STOP,
    RequestError,
    UnreachableError,
    is_passing,
    outcome_of,
)
from streamhoi.kafka.wire.producer import NO_ANSWER, Producer
from streamhoi.kafka.writing.ledger import Ledger, Receipt, Record

log = logging.getLogger(__name__)

Result = TypeVar("Result")

#: Seconds. A write that gets no further for so long is reported, and one that takes longer is
#: given up if the run is told to stop.
_SLOW = 4.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0
#: A refusal may come from a broker that has forgotten the producer, so a new one is tried.
_REFUSALS = 3
_NO_TRANSACTIONS = (
    "If the service has no transactions, give the Kafka setting transactions=false: "
    "each record is then written at least once"
)
_NO_IDEMPOTENCE = "If the service has no producer ids, give the setting enable_idempotence=false"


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
        settings = self.address.settings
        transactional = transactional and settings.get("transactions", True)
        if transactional and not _allows_transactions(settings):
            raise InputError(
                f"{self.address}: with a checkpoint it is written in transactions, which need "
                "acks=all and enable_idempotence. Leave those as they are, or give the Kafka "
                "setting transactions=false: each record is then written at least once."
            )
        self._run = f"streamhoi-{uuid.uuid4().hex}" if transactional else None
        #: A new producer may double a record, so the old one's own retry is waited for.
        self._plain_patience = 1.5 * settings.get("request_timeout_ms", 30_000) / 1000 + _SLOW
        self._producer: Producer | None = None
        self._ledger: Ledger | None = None
        #: Whether the producer has taken over the run's transactions.
        self._fencing = False
        self._opened = self._written = False
        #: What the warnings on the present trouble have said will be done.
        self._told: set[str] = set()

    def open(self, position: State | None = None) -> list[bytes]:
        """Connect, and give the values published since `position`.

        It fails within seconds if there is no broker or no topic, and waits for a leader.
        """
        saved = position if self._run and position and "run" in position else None
        run = self._run = saved["run"] if saved else self._run
        self._persist(lambda _: self._connect())
        self._opened = True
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
                committed.update(self._recover())
            missing = [record for record in records if record.value not in committed]
            if not self._ledger:
                self._send(missing, self._plain_patience)
            elif missing := self._ledger.lost + missing:
                # A new producer gets over an outage sooner, and is safe since it fences the old.
                self._ledger.enter(self._send(missing, patience))

        if records or (self._ledger and self._ledger.lost):
            self._persist(attempt)

    def confirm(self) -> None:
        """See that the topic still holds what it accepted lately, unless the run must stop."""
        if self._ledger and not self._stop.is_set():
            self._reconcile()

    def _reconcile(self) -> list[bytes]:
        values = self._persist(lambda _: self._recover())
        self.publish([])
        return values

    def close(self) -> None:
        """Drop the producer. All that was published is already delivered."""
        producer, self._producer = self._producer, None
        if producer is not None:
            producer.close()

    def _connect(self) -> Producer:
        if self._producer is None:
            self._producer, self._fencing = Producer(self.address, self._run), False
            self._await(self._producer.connect, self._producer)
        return self._producer

    def _recover(self) -> list[bytes]:
        """Connect, and give the values that were committed though this run never heard so."""
        producer = self._connect()
        if not self._ledger:
            return []
        if not self._fencing:
            self._await(producer.fence, producer)
            self._fencing = True
        return self._await(self._ledger.read_back)

    def _send(self, records: Sequence[Record], patience: float) -> list[Receipt]:
        producer, headers = self._connect(), [self._ledger.mark] if self._ledger else []
        places = self._await(lambda: producer.send(records, headers), producer, patience)
        self._written = True
        return [
            Receipt(*record, *place, time.time())
            for record, place in zip(records, places, strict=True)
        ]

    def _persist(self, attempt: Callable[[float], Result]) -> Result:
        """Try until it works, each time with a new producer and more seconds of patience."""
        pause, patience, refusals = _FIRST_PAUSE, _SLOW, 0
        deadline = math.inf if self._opened else time.monotonic() + _SLOW
        while True:
            try:
                result = attempt(patience)
            except (KafkaError, UnreachableError) as error:
                # A broker also fences a transaction that has been kept open for too long.
                slowed = self._told or (self._producer and self._producer.throttled)
                self.close()
                if isinstance(error, UnreachableError) and not self._opened:
                    raise
                refusals += not is_passing(error)
                grave = outcome_of(error) >= (STOP if slowed else FENCED)
                if grave or refusals >= _REFUSALS or time.monotonic() >= deadline:
                    cause = self._explain(error)
                    raise StreamhoiError(f"Cannot write to {self.address}: {cause}.") from None
                self._report(error)
                time.sleep(pause)
                pause, patience = min(2 * pause, _LONGEST_PAUSE), patience + _SLOW
                continue
            if self._told:
                log.info("Writing to %s again.", self.address)
            self._told.clear()
            return result

    def _await(
        self, step: Callable[[], Result], producer: Producer | None = None, limit: float = math.inf
    ) -> Result:
        """The client can wait with no limit, so it waits in a thread that can be left behind.

        A `producer`'s step ends at a refusal, or when it has got no further for `limit` seconds.
        """
        outcome, began = Future[Result](), time.monotonic()
        ends: list[Future[Any]] = [outcome, producer.refusal] if producer else [outcome]
        # A step that reads back gives the cause of an outage itself, if it is given the time.
        slow = _SLOW if producer else 4 * _SLOW
        if not ends[-1].done():
            name = "streamhoi-publisher"
            threading.Thread(target=_run, args=(step, outcome), name=name, daemon=True).start()
        while not wait(ends, _SLOW / 8, FIRST_COMPLETED).done:
            now = time.monotonic()
            hindrance = producer.hindrance() if producer else UnreachableError(NO_ANSWER)
            still = now - max(began, producer.moved_at if producer else 0)
            if still >= limit:
                raise hindrance
            if still >= slow or (self._stop.is_set() and now - began >= _SLOW):
                self._report(hindrance)
        # The table's word for a fault comes before the client's.
        if producer and not (outcome.done() and outcome.exception() is None):
            if producer.refusal.done():
                raise producer.refusal.result()
            if producer.trouble and not isinstance(outcome.exception(), StreamhoiError):
                raise producer.trouble
        return outcome.result()

    def _report(self, error: Exception) -> None:
        if self._stop.is_set():
            raise StreamhoiError(
                f"Stopped while {self.address} could not be written ({self._explain(error)}). "
                "A run with --checkpoint resumes from its last one, and loses nothing."
            )
        plan = "Retrying until it works" if is_passing(error) else "Trying again"
        if self._opened and plan not in self._told:
            cause = self._diagnosis() or self._explain(error)
            log.warning("Cannot write to %s (%s). %s.", self.address, cause, plan)
            self._told.add(plan)

    def _diagnosis(self) -> str | None:
        """What the brokers say of the topic, since a producer waits for a leader in silence."""
        with (
            suppress(KafkaError, UnreachableError),
            closing(Cluster(self.address, self._stop)) as cluster,
        ):
            try:
                cluster.refresh()
                cluster.offsets(cluster.leaders, END)
            except UnreachableError as error:
                return str(error)
        return None

    def _explain(self, error: Exception) -> str:
        """The cause, and a cure if the service may lack what the producer asks for."""
        cause = self.address.explain(error)
        begins = isinstance(error, RequestError) and error.request in OF_TRANSACTIONS
        if not begins or self._written or outcome_of(error) == FENCED:
            return cause
        return f"{cause}. {_NO_TRANSACTIONS if self._run else _NO_IDEMPOTENCE}"


def _allows_transactions(settings: Mapping[str, Any]) -> bool:
    return settings.get("enable_idempotence", True) and settings.get("acks", -1) in (-1, "all")


def _run(step: Callable[[], Result], outcome: Future[Result]) -> None:
    try:
        outcome.set_result(step())
    except BaseException as error:
        outcome.set_exception(error)
