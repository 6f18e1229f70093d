"""A Kafka URL and the client settings that go with it. Sources and sinks connect through this."""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar
from urllib.parse import parse_qsl

from kafka import KafkaConsumer, KafkaProducer
from kafka.errors import KafkaConfigurationError, KafkaError

from streamhoi.core.base.errors import InputError
from streamhoi.kafka.wire.connections import Connections
from streamhoi.kafka.wire.oauth import token_provider
from streamhoi.kafka.wire.outcomes import UnreachableError as UnreachableError
from streamhoi.kafka.wire.outcomes import is_passing as is_passing
from streamhoi.kafka.wire.settings import ENVIRONMENT, SECRET, read_settings

Client = TypeVar("Client")

_URL = re.compile(r"(?i:kafka)://(?P<brokers>[^/?]+)/(?P<topics>[^/?]+)/?(?:\?(?P<query>.*))?")
_BROKER = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+)(:(?P<port>\d{1,5}))?")
_TOPIC = re.compile(r"[A-Za-z0-9._-]{1,249}")
_DEFAULTS = {
    "client_id": "streamhoi",
    "bootstrap_timeout_ms": 5_000,
    "reconnect_backoff_max_ms": 2_000,
    "metrics_enabled": False,
}


class Address:
    """`kafka://host:9092[,host:9092…]/topic[,topic…][?setting=value&…]`.

    The URL's settings override those of `client`, which override the environment's.
    """

    def __init__(self, url: str, client: Mapping[str, Any] | None = None) -> None:
        # No error repeats the URL, which might hold a secret.
        if "@" in url.partition("?")[0]:
            raise InputError(
                "A Kafka URL takes no user or password. Put them in the environment, as "
                f"{ENVIRONMENT}SASL_PLAIN_USERNAME and {ENVIRONMENT}SASL_PLAIN_PASSWORD."
            )
        parts = _URL.fullmatch(url)
        self.brokers = parts["brokers"].split(",") if parts else []
        self.topics = sorted(set(parts["topics"].split(","))) if parts else []
        if not (parts and all(map(_is_broker, self.brokers))):
            raise InputError("The Kafka URL is malformed. Write it like kafka://host:9092/topic.")
        if not all(map(_TOPIC.fullmatch, self.topics)):
            raise InputError(f"{self}: a topic's name takes only letters, digits, ., _ and -.")
        self.settings = read_settings([*(client or {}).items(), *parse_qsl(parts["query"])])
        self._tokens = token_provider(self.settings)

    def __str__(self) -> str:
        return f"kafka://{','.join(self.brokers)}/{','.join(self.topics)}"

    def consumer(self, fixed: Mapping[str, Any] | None = None, **defaults: Any) -> Any:
        """A connected consumer. The user's settings override `defaults`, but not `fixed`."""
        settings = self.consumer_settings(**defaults) | {"enable_auto_commit": False}
        return self._connect(lambda: KafkaConsumer(**settings | dict(fixed or {})))

    def producer(self, fixed: Mapping[str, Any] | None = None, **defaults: Any) -> Any:
        """A connected producer. The user's settings override `defaults`, but not `fixed`."""
        settings = self._settings_of(KafkaProducer, defaults) | dict(fixed or {})
        return self._connect(lambda: KafkaProducer(**settings))

    def connections(self) -> Connections:
        """Connections with a consumer's settings. None is open yet."""
        return self._connect(lambda: Connections(self.consumer_settings()))

    def consumer_settings(self, **defaults: Any) -> dict[str, Any]:
        """Every setting of a consumer. The user's override `defaults`."""
        defaults |= {"allow_auto_create_topics": False, "fetch_max_wait_ms": 100}
        return dict(KafkaConsumer.DEFAULT_CONFIG | self._settings_of(KafkaConsumer, defaults))

    def explain(self, error: object) -> str:
        """The client's error as text that holds no secret."""
        text = str(error).removesuffix(": None") or type(error).__name__
        for name, value in self.settings.items():
            if value and SECRET.search(name):
                text = text.replace(str(value), "***")
        return text.rstrip(".")

    def unreachable(self, cause: Exception) -> UnreachableError:
        """The error for when no first broker is found."""
        return UnreachableError(
            f"Cannot reach a broker at {self}: {self.explain(cause)}. "
            "Check that it is running, and its address, TLS, and SASL's user and password."
        )

    def _settings_of(self, kind: Any, defaults: Mapping[str, Any]) -> dict[str, Any]:
        own = {name: value for name, value in self.settings.items() if name in kind.DEFAULT_CONFIG}
        tokens = {"sasl_oauth_token_provider": self._tokens}
        return {"bootstrap_servers": self.brokers, **_DEFAULTS, **tokens, **defaults, **own}

    def _connect(self, connect: Callable[[], Client]) -> Client:
        try:
            return connect()
        except (KafkaConfigurationError, ValueError, TypeError, RuntimeError, OSError) as error:
            raise InputError(
                f"{self}: the client's settings cannot be used: {self.explain(error)}."
            ) from None
        except KafkaError as error:
            raise self.unreachable(error) from None


def _is_broker(text: str) -> bool:
    match = _BROKER.fullmatch(text)
    return bool(match and 0 < int(match["port"] or 9092) < 2**16)
