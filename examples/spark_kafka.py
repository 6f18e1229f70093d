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


def watch(records: DataFrame, *, dt: str, window: str, lateness: str) -> DataFrame:
    """Kafka records of events in, Kafka records of changes out."""
    parsed = functions.from_json(records["value"].cast("string"), EVENTS, {"timeZone": "UTC"})
    # A malformed record becomes a row of nulls, which `detect` counts as skipped.
    events = records.select(functions.inline_outer(parsed))
    changes = detect(events, key="venue", dt=dt, window=Rolling(window), lateness=lateness)
    # Keyed by venue, so that each venue's changes go to one partition.
    return changes.select("key", functions.to_json(functions.struct("*")).alias("value"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--servers", required=True, help="Kafka's bootstrap servers")
    parser.add_argument("--checkpoint", required=True, help="a folder that all executors reach")
    parser.add_argument("--events", default="events", help="the topic to read")
    parser.add_argument("--changes", default="changes", help="the topic to write")
    parser.add_argument("--dt", default="3ms")
    parser.add_argument("--window", default="5min")
    parser.add_argument("--lateness", default="10s")
    parser.add_argument("--trigger", default="30 seconds", help="the length of a micro-batch")
    flags = parser.parse_args()

    spark = SparkSession.builder.appName("streamhoi").getOrCreate()
    kafka = {"kafka.bootstrap.servers": flags.servers}
    records = spark.readStream.format("kafka").options(**kafka, subscribe=flags.events).load()
    query = (
        watch(records, dt=flags.dt, window=flags.window, lateness=flags.lateness)
        .writeStream.format("kafka")
        .options(**kafka, topic=flags.changes, checkpointLocation=flags.checkpoint)
        .trigger(processingTime=flags.trigger)
        .start()
    )
    query.awaitTermination()


if __name__ == "__main__":
    main()
