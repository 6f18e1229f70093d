import pytest

from tests.kafka.broker import Broker
from tests.kafka.registry import Registry
from tests.kafka.relay import Relay


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("broker")) as running:
        yield running


@pytest.fixture
def relay(broker):
    with Relay(broker.servers[0].port) as running:
        yield running


@pytest.fixture
def registry():
    with Registry() as running:
        yield running
