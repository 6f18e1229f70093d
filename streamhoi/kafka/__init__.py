"""Kafka: its source, its sinks, and the wire/ that they share.

It may import the core, the sources and the sinks.
"""

from typing import TYPE_CHECKING

from streamhoi.core.base.exports import on_first_use

if TYPE_CHECKING:
    from streamhoi.kafka.reading.source import KafkaSource
    from streamhoi.kafka.writing.changes import KafkaSink
    from streamhoi.kafka.writing.dead_letters import DeadLetterTopic
    from streamhoi.kafka.writing.events import EventWriter

__all__ = ["DeadLetterTopic", "EventWriter", "KafkaSink", "KafkaSource"]

# A run that only reads need not load what writes, nor the reverse.
__getattr__, __dir__ = on_first_use(__name__)
