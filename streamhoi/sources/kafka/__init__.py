"""Events from Kafka topics."""

from streamhoi.sources.kafka.source import KafkaSource

__all__ = ["KafkaSource"]
