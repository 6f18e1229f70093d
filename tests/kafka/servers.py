"""The broker programs, as processes on free loopback ports: Apache Kafka, and else noida-db."""

import base64
import shutil
import socket
import subprocess
import time
import uuid
from importlib.resources import files
from pathlib import Path

#: Where `.ci/jars` puts them.
JARS = Path(__file__).resolve().parents[2] / "build/jars"
HAS_APACHE = bool(shutil.which("java")) and (JARS / "kafka").is_dir()
_JAVA = [
    *("java", "-Xmx256m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData"),
    *("-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", f"{JARS}/kafka/*"),
]
#: Small, and quick to notice what a test does.
_SETTINGS = {
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.num.partitions": 1,
    "num.io.threads": 2,
    "num.network.threads": 1,
    "background.threads": 2,
    "log.cleaner.dedupe.buffer.size": 2**21,
    "log.cleaner.backoff.ms": 500,
    "log.index.size.max.bytes": 2**16,
    "broker.heartbeat.interval.ms": 500,
    "broker.session.timeout.ms": 6_000,
}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Server:
    """A process that keeps its data in `folder`. `launch` starts it, and `wait` waits for it."""

    def __init__(self, folder):
        self.folder, self.port, self._process = Path(folder), free_port(), None
        self.folder.mkdir(parents=True, exist_ok=True)

    @property
    def running(self):
        return self._process is not None and self._process.poll() is None

    def launch(self):
        with (self.folder / "output").open("ab") as output:
            self._process = subprocess.Popen(self.command(), stdout=output, stderr=output)

    def wait(self):
        while True:
            assert self.running, (self.folder / "output").read_text()[-3000:]
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.05)

    def stop(self):
        if self.running:
            self._process.terminate()
            self._process.wait()

    def kill(self):
        if self.running:
            self._process.kill()
            self._process.wait()


class Noida(Server):
    def command(self):
        program = Path(str(files("noida_db") / "noida-db"))
        program.chmod(program.stat().st_mode | 0o100)
        flags = f"start --only kafka --host 127.0.0.1 --kafka-port {self.port} --data-dir"
        return [program, *flags.split(), self.folder / "data"]


class Apache(Server):
    def __init__(self, folder, number):
        super().__init__(folder)
        self.number, self.controller_port = number, free_port()
        self._properties = self.folder / "server.properties"

    def command(self):
        return [*_JAVA, "kafka.Kafka", self._properties]

    def format(self, cluster_id, settings, secure_port):
        """Write its settings and prepare its folder. `secure_port` takes SASL over TLS."""
        public = f"PLAINTEXT://127.0.0.1:{self.port}"
        public += f",SASL_SSL://127.0.0.1:{secure_port}" if secure_port else ""
        own = {
            "node.id": self.number,
            "log.dirs": self.folder / "data",
            "listeners": f"{public},CONTROLLER://127.0.0.1:{self.controller_port}",
            "advertised.listeners": public,
            "listener.security.protocol.map": (
                "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT"
            ),
        }
        lines = [f"{name}={value}\n" for name, value in (_SETTINGS | own | settings).items()]
        self._properties.write_text("".join(lines))
        flags = ["format", f"--cluster-id={cluster_id}", "--config", self._properties]
        done = subprocess.run([*_JAVA, "kafka.tools.StorageTool", *flags], capture_output=True)
        assert done.returncode == 0, done.stderr.decode()


def apache_cluster(folder, count, settings, secure_port=None):
    """`count` servers, each a broker and a controller, that keep `count` copies of everything."""
    servers = [Apache(Path(folder, str(number)), number) for number in range(count)]
    voters = ",".join(f"{each.number}@127.0.0.1:{each.controller_port}" for each in servers)
    shared = {
        "controller.quorum.voters": voters,
        "default.replication.factor": count,
        "offsets.topic.replication.factor": count,
        "transaction.state.log.replication.factor": count,
        "min.insync.replicas": count // 2 + 1,
        "transaction.state.log.min.isr": count // 2 + 1,
    }
    cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
    for server in servers:
        server.format(cluster_id, shared | settings, secure_port)
    return servers


def java_errors():
    """Each error code that Apache Kafka's client knows: its name, and whether it is retriable."""
    program = Path(__file__).with_name("ErrorCodes.java")
    lines = subprocess.check_output([*_JAVA, program], text=True).splitlines()
    return {int(code): (name, flag == "true") for code, name, flag in map(str.split, lines)}
