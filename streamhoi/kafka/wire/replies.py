"""The faults in a broker's reply: its error codes, and whatever it leaves unanswered."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from kafka import TopicPartition

from streamhoi.kafka.wire.outcomes import ACCEPT, EMPTY, RequestError

#: What a fault is of: a partition, a topic, or with None the whole request.
Subject: TypeAlias = TopicPartition | str | None

#: The fields that hold a message's topics, a topic's name, its partitions, and their numbers.
_FIELDS = {
    "FetchRequest": ("topics", "topic", "partitions", "partition"),
    "FetchResponse": ("responses", "topic", "partitions", "partition_index"),
    "ListOffsetsRequest": ("topics", "name", "partitions", "partition_index"),
    "ListOffsetsResponse": ("topics", "name", "partitions", "partition_index"),
    "OffsetForLeaderEpochRequest": ("topics", "topic", "partitions", "partition"),
    "OffsetForLeaderEpochResponse": ("topics", "topic", "partitions", "partition"),
    "OffsetCommitRequest": ("topics", "name", "partitions", "partition_index"),
    "OffsetCommitResponse": ("topics", "name", "partitions", "partition_index"),
    "ProduceRequest": ("topic_data", "name", "partition_data", "index"),
    "ProduceResponse": ("responses", "name", "partition_responses", "index"),
    # Its partitions are plain numbers.
    "AddPartitionsToTxnRequest": ("v3_and_below_topics", "name", "partitions", "real"),
    "AddPartitionsToTxnResponse": (
        *("results_by_topic_v3_and_below", "name", "results_by_partition", "partition_index"),
    ),
}


def kind_of(request: Any) -> str:
    """A request's name in the protocol, such as "Fetch"."""
    return type(request).__name__.removesuffix("Request")


def name_of(partition: TopicPartition) -> str:
    """A partition, as messages call it."""
    return f"{partition.topic}, partition {partition.partition}"


def answers(request: Any, reply: Any) -> dict[TopicPartition, Any]:
    """What the reply says of each partition."""
    by_id = kind_of(request) == "Fetch"
    return _parts(reply, {each.topic_id: each.topic for each in request.topics} if by_id else {})


def _parts(message: Any, names: Mapping[Any, str]) -> dict[TopicPartition, Any]:
    topics, name, partitions, number = _FIELDS[type(message).__name__]
    return {
        TopicPartition(
            getattr(topic, name) or names.get(topic.topic_id), getattr(part, number)
        ): part
        for topic in getattr(message, topics) or ()
        for part in getattr(topic, partitions) or ()
    }


def faults(request: Any, reply: Any) -> dict[Subject, RequestError]:
    """Each subject's fault, less those that the table accepts."""
    found = {}
    for subject, fault, part in _codes(request, reply):
        if fault:
            name = name_of(subject) if isinstance(subject, TopicPartition) else subject or ""
            detail = getattr(part, "error_message", None) or ""
            error = RequestError(kind_of(request), fault, name, detail)
            if error.outcome != ACCEPT:
                found[subject] = error
    return found


def _codes(request: Any, reply: Any) -> Iterator[tuple[Subject, int | str, Any]]:
    """Each subject, with its code or EMPTY, and the part of the reply that is about it."""
    kind = kind_of(request)
    whole = reply.coordinators[0] if getattr(reply, "coordinators", None) else reply
    if code := getattr(whole, "error_code", 0) or (EMPTY if _is_empty(kind, whole) else 0):
        yield None, code, whole
    elif kind == "Metadata":
        # A partition's own code is passed over, as in Java: its leader says all that matters.
        told = {topic.name: topic for topic in reply.topics}
        for name in (topic.name for topic in request.topics or ()):
            yield name, _code_of_topic(told.get(name)), None
    elif f"{kind}Request" in _FIELDS:
        told = answers(request, reply)
        for partition, asked in _parts(request, {}).items():
            if (part := told.get(partition)) is not None:
                yield partition, _code_of_partition(kind, asked, part), part
            elif not (kind == "Fetch" and reply.throttle_time_ms):
                yield partition, EMPTY, None


def _is_empty(kind: str, reply: Any) -> bool:
    match kind:
        case "ApiVersions":
            return not reply.api_keys
        case "SaslHandshake":
            return not reply.mechanisms
        case "Metadata":
            return not reply.brokers
        case "FindCoordinator":
            return not reply.host
        case "InitProducerId":
            return bool(reply.producer_id < 0)
    return False


def _code_of_topic(topic: Any) -> int | str:
    if topic is None:
        return EMPTY
    numbers = {each.partition_index for each in topic.partitions}
    return int(topic.error_code) or (0 if numbers == set(range(len(numbers) or 1)) else EMPTY)


def _code_of_partition(kind: str, asked: Any, part: Any) -> int | str:
    code: int = part.partition_error_code if kind == "AddPartitionsToTxn" else part.error_code
    # Only a search by time may find no offset. A log always has a first one and an end.
    no_offset = kind == "ListOffsets" and asked.timestamp < 0 and part.offset < 0
    return code or (EMPTY if no_offset else 0)
