"""docker/, with no engine: its files are checked, and its commands are run outside a container."""

import os
import re
import shlex
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import yaml

from tests.kafka.servers import free_port
from tests.runtime.runs import wait_for

ROOT = Path(__file__).resolve().parents[2]
DOCKERFILE = (ROOT / "docker/Dockerfile").read_text()
POM = (ROOT / ".ci/kafka/pom.xml").read_text()
SERVICES = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]


def test_the_image_is_not_root_and_copies_what_exists_and_is_not_ignored():
    assert re.findall(r"^USER (.*)", DOCKERFILE, re.MULTILINE) == ["10001"]
    admitted = (ROOT / "docker/Dockerfile.dockerignore").read_text().split()
    copied = " ".join(re.findall(r"^COPY (?!--)(.*) \S+$", DOCKERFILE, re.MULTILINE)).split()
    assert "streamhoi" in copied
    assert all((ROOT / path).exists() and f"!{path}" in admitted for path in copied)


def test_ports_are_published_on_loopback_and_every_topic_is_made():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}
    used = re.findall(r"kafka://kafka:9092/([\w-]+)", str(SERVICES))
    assert set(used) == set(re.findall(r"--topic (\S+)", SERVICES["topics"]["command"][0]))


def test_the_broker_is_the_version_that_the_tests_run():
    version = re.search(r"kafka_2.13</artifactId>\s*<version>(.*)<", POM)[1]
    assert SERVICES["kafka"]["image"] == SERVICES["topics"]["image"] == f"apache/kafka:{version}"


def test_the_detectors_history_is_bounded():
    assert re.search(r"--checkpoint .*--keep \d", SERVICES["detector"]["command"])


@contextmanager
def service(arguments, **options):
    with subprocess.Popen(arguments, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            os.killpg(process.pid, signal.SIGTERM)


def test_the_feed_and_the_detector_run_as_the_compose_file_says(broker, command, tmp_path):
    made = re.findall(r"--topic (\S+) --partitions (\d)", SERVICES["topics"]["command"][0])
    for name, partitions in made:
        broker.topic(int(partitions), name=name)

    def here(text):
        for inside, outside in {
            "kafka:9092": broker.address,
            "alertmanager:9093": f"127.0.0.1:{free_port()}",
            "/opt/streamhoi": shlex.quote(str(ROOT / "docker")),
            "/state": shlex.quote(str(tmp_path)),
            "--serve 8080 --serve-host 0.0.0.0": "--serve 0 --serve-host 127.0.0.1",
        }.items():
            text = text.replace(inside, outside)
        return text

    path = {"PATH": f"{Path(command).parent}{os.pathsep}{os.environ['PATH']}"}
    feed = [*SERVICES["feed"]["entrypoint"], here(SERVICES["feed"]["command"][0]) + " --speed 5"]
    with (
        service(feed, env=os.environ | path),
        service([command, *shlex.split(here(SERVICES["detector"]["command"]))]) as detector,
    ):
        wait_for(lambda: detector.poll() is not None or broker.read("changes"))
    assert detector.returncode == 0
    assert broker.read("changes")[0]["members"] == ["u17", "u4"]
