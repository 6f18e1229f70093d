"""Real brokers on loopback, and what tests do with them. The benchmarks use them too."""

import json
import uuid
from contextlib import closing, contextmanager, suppress

import pytest
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaError
from kafka.net.compat import KafkaNetClient
from kafka.protocol.admin import AlterClientQuotasRequest

from tests.kafka.servers import HAS_APACHE, Noida, apache_cluster
from tests.runtime.runs import wait_for

needs_apache = pytest.mark.skipif(
    not HAS_APACHE, reason="needs Apache Kafka: install Java 17 and Maven, and run .ci/jars"
)


class Broker:
    """`count` brokers of Apache Kafka with these `settings`, or where it is missing, noida-db."""

    def __init__(self, folder, count=1, settings=None, secure_port=None):
        self.servers = (
            apache_cluster(folder, count, settings or {}, secure_port)
            if HAS_APACHE
            else [Noida(folder)]
        )
        self.address = ",".join(f"127.0.0.1:{server.port}" for server in self.servers)

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception):
        for server in self.servers:
            server.kill()

    def start(self, *numbers):
        """Start these servers, or all that are not running."""
        stopped = [server for server in self.servers if not server.running]
        servers = [self.servers[number] for number in numbers] or stopped
        for server in servers:
            server.launch()
        for server in servers:
            server.wait()

    def stop(self):
        for server in self.servers:
            server.stop()

    @contextmanager
    def stopped(self, *numbers):
        """While these servers, or all, are down."""
        try:
            for number in numbers or range(len(self.servers)):
                self.servers[number].stop()
            yield
        finally:
            self.start()

    def url(self, *topics):
        return f"kafka://{self.address}/{','.join(topics)}"

    def admin(self):
        return closing(KafkaAdminClient(bootstrap_servers=self.address))

    def producer(self, **settings):
        return KafkaProducer(bootstrap_servers=self.address, batch_size=2**18, **settings)

    def topic(self, partitions=1, *, name=None, replicas=None, configs=None):
        """Make a topic, in place of any of that name. `replicas` lists each partition's servers."""
        name = name or f"t{uuid.uuid4().hex[:8]}"
        shape = (
            {"assignments": dict(enumerate(replicas))}
            if replicas
            else {"num_partitions": partitions, "replication_factor": len(self.servers)}
        )
        with self.admin() as admin:
            if name in admin.list_topics():
                admin.delete_topics([name])
                wait_for(lambda: name not in admin.list_topics())
            if len(self.servers) > 1:
                wait_for(lambda: len(admin.describe_cluster()["brokers"]) == len(self.servers))
            admin.create_topics({name: shape | {"configs": configs or {}}})
            wait_for(lambda: _partitions(admin, name))
        return name

    def partitions(self, topic):
        """What a broker says of each partition, in order. It may say nothing in an outage."""
        try:
            with self.admin() as admin:
                return _partitions(admin, topic)
        except KafkaError:
            return []

    def wait_until_in_sync(self, topic):
        def in_sync():
            found = self.partitions(topic)
            return found and all(len(p["isr_nodes"]) == len(p["replica_nodes"]) for p in found)

        wait_for(in_sync)

    def committed(self, group):
        """The sum of a group's offsets, or None while its coordinator does not answer."""
        with suppress(KafkaError), self.admin() as admin:
            return sum(each.offset for each in admin.list_group_offsets(group)[group].values())
        return None

    def limit(self, client, **quotas):
        """Give a client id these quotas, such as `consumer_byte_rate`."""
        entry = AlterClientQuotasRequest.EntryData
        entity = [entry.EntityData(entity_type="client-id", entity_name=client)]
        changes = [entry.OpData(key=name, value=float(rate)) for name, rate in quotas.items()]
        request = AlterClientQuotasRequest(entries=[entry(entity=entity, ops=changes)])
        with closing(KafkaNetClient(bootstrap_servers=self.address)) as network:
            network.check_version()
            reply = network.send_and_receive(network.least_loaded_node(), request)
        assert [each.error_code for each in reply.entries] == [0]

    def send(self, topic, records, **settings):
        """Write (partition, value) pairs. A dict is written as JSON."""
        with self.producer(linger_ms=20, **settings) as producer:
            send(producer, topic, records)

    def records(self, topic):
        """What a reader of committed records finds, partition after partition."""
        settings = {"isolation_level": "read_committed", "fetch_max_wait_ms": 20}
        records = []
        with KafkaConsumer(bootstrap_servers=self.address, **settings) as consumer:
            for number in sorted(consumer.partitions_for_topic(topic)):
                partition = TopicPartition(topic, number)
                consumer.assign([partition])
                consumer.seek_to_beginning()
                end = consumer.end_offsets([partition])[partition]
                while consumer.position(partition) < end:
                    records += consumer.poll(100).get(partition, ())
        return records

    def read(self, topic):
        """The JSON of those records."""
        return [json.loads(record.value) for record in self.records(topic)]


def send(producer, topic, records):
    """Write (partition, value) pairs, and see that they have arrived."""
    pending = []
    for partition, value in records:
        raw = json.dumps(value).encode() if isinstance(value, dict) else value
        pending.append(producer.send(topic, raw, None if raw else b"key", partition=partition))
    producer.flush()
    for each in pending:
        each.get()


def _partitions(admin, topic):
    (described,) = admin.describe_topics([topic])
    return sorted(described["partitions"], key=lambda each: each["partition_index"])
