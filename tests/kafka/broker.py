"""A real broker, noida-db, on a free loopback port. The benchmarks use it too."""

import json
import socket
import subprocess
import time
import uuid
from contextlib import closing
from importlib.resources import files
from pathlib import Path

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Broker:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.address = f"127.0.0.1:{self.port}"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop()

    def start(self):
        program = Path(str(files("noida_db") / "noida-db"))
        program.chmod(program.stat().st_mode | 0o100)
        flags = f"start --only kafka --host 127.0.0.1 --kafka-port {self.port} --data-dir"
        self._process = subprocess.Popen(
            [program, *flags.split(), self.folder],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        while True:
            assert self._process.poll() is None, "the broker did not start"
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.05)

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def url(self, *topics):
        return f"kafka://{self.address}/{','.join(topics)}"

    def admin(self):
        return closing(KafkaAdminClient(bootstrap_servers=self.address))

    def producer(self, **settings):
        return KafkaProducer(bootstrap_servers=self.address, batch_size=2**18, **settings)

    def topic(self, partitions=1):
        """Make a topic, and give its name."""
        name = f"t{uuid.uuid4().hex[:8]}"
        with self.admin() as admin:
            admin.create_topics({name: {"num_partitions": partitions, "replication_factor": 1}})
        return name

    def send(self, topic, records):
        """Write (partition, value) pairs. A dict is written as JSON."""
        with self.producer(linger_ms=20) as producer:
            for partition, value in records:
                raw = json.dumps(value).encode() if isinstance(value, dict) else value
                producer.send(topic, raw, None if raw else b"key", partition=partition)

    def read(self, topic):
        """The JSON that a reader of committed records finds, partition after partition."""
        settings = {"isolation_level": "read_committed", "fetch_max_wait_ms": 20}
        values = []
        with KafkaConsumer(bootstrap_servers=self.address, **settings) as consumer:
            for number in sorted(consumer.partitions_for_topic(topic)):
                partition = TopicPartition(topic, number)
                consumer.assign([partition])
                consumer.seek_to_beginning()
                end = consumer.end_offsets([partition])[partition]
                while consumer.position(partition) < end:
                    values += [each.value for each in consumer.poll(100).get(partition, ())]
        return [json.loads(value) for value in values]
