"""What follows from each error code, and from a reply that is empty or never comes.

Every request of reading and of writing goes by this one table. It follows Apache Kafka's Java
client, and says where it does not.
"""

from collections.abc import Mapping
from enum import IntEnum, auto
from typing import NamedTuple

from kafka import errors

from streamhoi.core.base.errors import StreamhoiError


class RequestOutcome(IntEnum):
    """What is done about a fault, from the mildest to the gravest."""

    #: kafka-python takes it as an answer, and asks in another way.
    ACCEPT = auto()
    #: Ask again for as long as it takes. After a few seconds it is reported as an outage.
    RETRY = auto()
    #: The same, but a reader warns at once, since no handover of a leader explains it.
    WARN = auto()
    #: The same, once the log has been searched for records that are lost.
    CHECK_LOG = auto()
    #: The same, but forget the brokers, and begin again from the addresses of the URL.
    BOOTSTRAP = auto()
    #: Ask a few more times, a writer with a new producer, and then stop.
    DOUBT = auto()
    #: Stop, unless an outage or a quota may have let the transaction run out. Then as DOUBT.
    FENCED = auto()
    #: Stop at once.
    STOP = auto()


ACCEPT, RETRY, WARN, CHECK_LOG, BOOTSTRAP, DOUBT, FENCED, STOP = RequestOutcome


class Row(NamedTuple):
    """A fault's code and outcome, the requests that have another outcome, and any cure."""

    code: int | None
    outcome: RequestOutcome
    unless: Mapping[str, RequestOutcome] = {}
    cure: str = ""


EMPTY, SILENT = "the reply is empty", "no reply came"
DISCONNECTED, GARBLED = "there is no connection", "the reply cannot be decoded"

#: The requests by which a producer gets its id, and begins and ends a transaction.
OF_TRANSACTIONS = ("FindCoordinator", "InitProducerId", "AddPartitionsToTxn", "EndTxn")
_RIVAL = (
    "Either another process has resumed from a copy of this run's checkpoint, or a write took "
    "longer than transaction_timeout_ms"
)
_LACKS = "The user lacks a right: it needs"

#: A code that is not here is doubted. Java's client stops at once on such a code, except in
#: ApiVersions, Metadata, ListOffsets and OffsetForLeaderEpoch, where it asks again without end.
#: No fault of a consumer group's requests stops a run: they only serve lag tools.
TABLE = {
    # Faults that have no code. A throttle (KIP-219) is none: its empty fetch is only a wait.
    EMPTY: Row(None, RETRY, {"Metadata": BOOTSTRAP}),
    SILENT: Row(None, WARN),
    DISCONNECTED: Row(None, RETRY),
    # kafka-python cannot decode most of the errors of ApiVersions, REBOOTSTRAP_REQUIRED for one.
    GARBLED: Row(None, DOUBT, {"ApiVersions": BOOTSTRAP}),
    # The codes that Java calls retriable.
    "CORRUPT_MESSAGE": Row(2, RETRY, {"Fetch": DOUBT}),
    "UNKNOWN_TOPIC_OR_PARTITION": Row(3, RETRY),
    "LEADER_NOT_AVAILABLE": Row(5, RETRY),
    "NOT_LEADER_OR_FOLLOWER": Row(6, RETRY),
    "REQUEST_TIMED_OUT": Row(7, RETRY),
    "REPLICA_NOT_AVAILABLE": Row(9, RETRY),
    "NETWORK_EXCEPTION": Row(13, RETRY),
    "COORDINATOR_LOAD_IN_PROGRESS": Row(14, RETRY),
    "COORDINATOR_NOT_AVAILABLE": Row(15, RETRY),
    "NOT_COORDINATOR": Row(16, RETRY),
    "NOT_ENOUGH_REPLICAS": Row(19, RETRY),
    "NOT_ENOUGH_REPLICAS_AFTER_APPEND": Row(20, RETRY),
    "NOT_CONTROLLER": Row(41, RETRY),
    "CONCURRENT_TRANSACTIONS": Row(51, RETRY),
    "KAFKA_STORAGE_ERROR": Row(56, RETRY),
    "FETCH_SESSION_ID_NOT_FOUND": Row(70, RETRY),
    "INVALID_FETCH_SESSION_EPOCH": Row(71, RETRY),
    "LISTENER_NOT_FOUND": Row(72, RETRY),
    "FENCED_LEADER_EPOCH": Row(74, RETRY),
    "UNKNOWN_LEADER_EPOCH": Row(75, RETRY),
    "OFFSET_NOT_AVAILABLE": Row(78, RETRY),
    "PREFERRED_LEADER_NOT_AVAILABLE": Row(80, RETRY),
    "ELIGIBLE_LEADERS_NOT_AVAILABLE": Row(83, RETRY),
    "ELECTION_NOT_NEEDED": Row(84, RETRY),
    "UNSTABLE_OFFSET_COMMIT": Row(88, RETRY),
    "THROTTLING_QUOTA_EXCEEDED": Row(89, RETRY),
    "UNKNOWN_TOPIC_ID": Row(100, RETRY),
    "INCONSISTENT_TOPIC_ID": Row(103, RETRY),
    "FETCH_SESSION_TOPIC_ID_ERROR": Row(106, RETRY),
    "SHARE_SESSION_NOT_FOUND": Row(122, RETRY),
    "INVALID_SHARE_SESSION_EPOCH": Row(123, RETRY),
    "SHARE_SESSION_LIMIT_REACHED": Row(133, RETRY),
    # Those that Java gets over in some requests.
    "UNKNOWN_SERVER_ERROR": Row(-1, WARN, dict.fromkeys(("Produce", *OF_TRANSACTIONS), DOUBT)),
    "OFFSET_OUT_OF_RANGE": Row(1, DOUBT, {"Fetch": CHECK_LOG}),
    "MESSAGE_TOO_LARGE": Row(10, DOUBT, {"Produce": ACCEPT}),
    "RECORD_LIST_TOO_LARGE": Row(18, DOUBT, {"Produce": ACCEPT}),
    "UNSUPPORTED_VERSION": Row(35, DOUBT, {"ApiVersions": ACCEPT}),
    "REBOOTSTRAP_REQUIRED": Row(129, BOOTSTRAP),
    # Java takes this for a success, but it has no offset, which a transaction's receipt needs.
    "DUPLICATE_SEQUENCE_NUMBER": Row(46, DOUBT),
    # Those that no new attempt can cure.
    "INVALID_PRODUCER_EPOCH": Row(47, FENCED, {"Produce": DOUBT}, _RIVAL),
    "PRODUCER_FENCED": Row(90, FENCED, cure=_RIVAL),
    "INVALID_TOPIC_EXCEPTION": Row(17, STOP),
    "TOPIC_AUTHORIZATION_FAILED": Row(
        29,
        STOP,
        cure=f"{_LACKS} Read on a source, Write on a destination, and with --checkpoint Read on "
        "that too",
    ),
    "GROUP_AUTHORIZATION_FAILED": Row(30, STOP, cure=f"{_LACKS} Read on the group"),
    "CLUSTER_AUTHORIZATION_FAILED": Row(31, STOP, cure=f"{_LACKS} IdempotentWrite on the cluster"),
    "TRANSACTIONAL_ID_AUTHORIZATION_FAILED": Row(
        53, STOP, cure=f"{_LACKS} Write on each transactional id that begins with streamhoi-"
    ),
    "UNSUPPORTED_SASL_MECHANISM": Row(33, STOP, cure="Give another sasl_mechanism"),
    "ILLEGAL_SASL_STATE": Row(34, STOP),
    "SASL_AUTHENTICATION_FAILED": Row(58, STOP),
}
_NAMES = {row.code: name for name, row in TABLE.items()}


class UnreachableError(StreamhoiError):
    """A broker, a partition's leader or a schema registry does not answer just now."""


class RequestError(errors.KafkaError):  # type: ignore[misc]
    """A request has met a `fault`: an error code, or one of the table's that have none."""

    def __init__(self, request: str, fault: int | str, subject: str = "", detail: str = "") -> None:
        super().__init__(request, fault, subject, detail)
        self.request, self.subject = request, subject
        self.name = fault if isinstance(fault, str) else _NAMES.get(fault) or _other_name(fault)
        row = TABLE.get(self.name, Row(None, DOUBT))
        self.code, self.outcome = row.code, row.unless.get(request, row.outcome)
        self._text = f"{request} failed{subject and f' for {subject}'}: {self.name}"
        self._text += f"{detail and f': {detail:.300}'.rstrip('.')}{row.cure and f'. {row.cure}'}"

    def __str__(self) -> str:
        return self._text


def _other_name(code: int) -> str:
    known = errors.kafka_errors.get(code)
    return f"{known.message} (error code {code})" if known else f"error code {code}"


def outcome_of(error: Exception) -> RequestOutcome:
    """What follows from any error, be it one that the client has raised of itself."""
    if isinstance(error, RequestError):
        return error.outcome
    return RETRY if isinstance(error, UnreachableError | errors.RetriableError) else DOUBT


def is_passing(error: Exception) -> bool:
    """Whether the error is that of an outage, which waiting may cure."""
    return outcome_of(error) < DOUBT
