"""From a Kafka topic of events to a Kafka topic of changes, on Spark.

    spark-submit --packages org.apache.spark:spark-sql-kafka-0-10_2.13:4.3.0 \
        examples/spark_kafka.py --servers broker:9092 --checkpoint hdfs:///streamhoi

Give the connector the version of your Spark. Each record holds one JSON event, or an array of them:

    {"time": "2024-03-01T14:30:00.125Z", "venue": "XNYS", "symbol": "IBM"}
"""

import argparse

from pyspark.sql import DataFrame, SparkSession, functions

from streamhoi import Rolling
from streamhoi.integrations.spark import detect

EVENTS = "array<struct<time: timestamp, venue: string, symbol: string>>"


def watch(records: DataFrame, *, window: str, **options: str) -> DataFrame:
    """Kafka records of events in, Kafka records of changes out. `options` are the detector's."""
    parsed = functions.from_json(records["value"].cast("string"), EVENTS, {"timeZone": "UTC"})
    # A malformed record becomes a row of nulls, which `detect` counts as skipped.
    events = records.select(functions.inline_outer(parsed))
    changes = detect(events, key="venue", window=Rolling(window), **options)
    # The changes of one group, or with `dt` of one venue, go to one partition.
    key = changes["group" if "group" in changes.columns else "key"].alias("key")
    return changes.select(key, functions.to_json(functions.struct("*")).alias("value"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--servers", required=True, help="Kafka's bootstrap servers")
    parser.add_argument("--checkpoint", required=True, help="a folder that all executors reach")
    parser.add_argument("--events", default="events", help="the topic to read")
    parser.add_argument("--changes", default="changes", help="the topic to write")
    question = parser.add_mutually_exclusive_group()
    question.add_argument("--dt", default="3ms", help="find motifs of neighbouring events")
    question.add_argument("--within", help="find whole groups instead, at this time scale")
    parser.add_argument("--window", default="5min")
    parser.add_argument("--lateness", default="10s")
    parser.add_argument("--trigger", default="30 seconds", help="the length of a micro-batch")
    parser.add_argument("--until-end", action="store_true", help="stop at the topic's end")
    flags = parser.parse_args()

    spark = SparkSession.builder.appName("streamhoi").getOrCreate()
    kafka = {"kafka.bootstrap.servers": flags.servers}
    # Spark would start at the topic's end, and read the records of aborted transactions too.
    reading = {"startingOffsets": "earliest", "kafka.isolation.level": "read_committed"}
    source = spark.readStream.format("kafka").options(**kafka, **reading, subscribe=flags.events)
    scale = {"within": flags.within} if flags.within else {"dt": flags.dt}
    trigger = {"availableNow": True} if flags.until_end else {"processingTime": flags.trigger}
    query = (
        watch(source.load(), window=flags.window, lateness=flags.lateness, **scale)
        .writeStream.format("kafka")
        .options(**kafka, topic=flags.changes, checkpointLocation=flags.checkpoint)
        .trigger(**trigger)
        .start()
    )
    query.awaitTermination()


if __name__ == "__main__":
    main()
