"""Changes, dead letters and replayed events, written to Kafka topics."""

from streamhoi.sinks.kafka.changes import KafkaSink
from streamhoi.sinks.kafka.dead_letters import DeadLetterTopic
from streamhoi.sinks.kafka.events import EventWriter

__all__ = ["DeadLetterTopic", "EventWriter", "KafkaSink"]
