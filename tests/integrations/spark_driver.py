"""A job for a test to kill and restart: a stream, and then the same files as a batch."""

import json
import os
import sys
from pathlib import Path

from pyspark.sql import SparkSession

from streamhoi import Rolling
from streamhoi.integrations.spark import detect
from tests.integrations.sparks import CONFIGURATION, read_stream, write_stream


def main(master, folder, options):
    options["window"] = Rolling(options["window"])
    wait_for_both = {"spark.cores.max": "2", "spark.scheduler.minRegisteredResourcesRatio": "1"}
    spark = (
        SparkSession.builder.master(master).config(map=CONFIGURATION | wait_for_both).getOrCreate()
    )

    query = write_stream(detect(read_stream(spark, folder / "events"), "key", **options), folder)
    query.processAllAvailable()
    query.stop()

    batch = detect(spark.read.parquet(str(folder / "events")), "key", **options)
    hosts = spark.sparkContext.range(8, numSlices=8).map(lambda _: os.getppid()).collect()
    result = {"batch": [row.asDict() for row in batch.collect()], "executors": len(set(hosts))}
    (folder / "result.json").write_text(json.dumps(result))
    spark.stop()


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), json.loads(sys.argv[3]))
