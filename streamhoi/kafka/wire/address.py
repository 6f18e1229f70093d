"""A Kafka URL and the client settings that go with it. Sources and sinks connect through this."""

import logging
import re
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any
from urllib.parse import parse_qsl

from kafka import KafkaConsumer, KafkaProducer, errors
from kafka.errors import KafkaConfigurationError, KafkaError, RetriableError
from kafka.net import KafkaConnectionManager, NetworkSelector

from streamhoi.core.base.errors import InputError, StreamhoiError
from streamhoi.kafka.wire.oauth import token_provider
from streamhoi.kafka.wire.settings import ENVIRONMENT, SECRET, read_settings

_URL = re.compile(r"(?i:kafka)://(?P<brokers>[^/?]+)/(?P<topics>[^/?]+)/?(?:\?(?P<query>.*))?")
_BROKER = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+)(:(?P<port>\d{1,5}))?")
_TOPIC = re.compile(r"[A-Za-z0-9._-]{1,249}")
_RIGHTS: dict[type, str] = {
    errors.TopicAuthorizationFailedError: (
        "Read on a source, Write on a destination, and with --checkpoint Read on that too"
    ),
    errors.TransactionalIdAuthorizationFailedError: (
        "Write on each transactional id that begins with streamhoi-"
    ),
    errors.GroupAuthorizationFailedError: "Read on the group",
}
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

    def network(self) -> Any:
        """The client's event loop, in a thread of its own, and the connections that it serves."""
        settings = self.consumer_settings()
        largest = settings["fetch_max_bytes"] + settings["max_partition_fetch_bytes"]
        settings["receive_message_max_bytes"] = max(settings["receive_message_max_bytes"], largest)

        def connect() -> Any:
            with ExitStack() as unless_connected:
                selector = NetworkSelector(**settings)
                unless_connected.callback(selector.close)
                connections = KafkaConnectionManager(selector, **settings)
                selector.start()
                connections.bootstrap(settings["bootstrap_timeout_ms"])
                unless_connected.pop_all()
            return selector, connections

        return self._connect(connect)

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
        right = _RIGHTS.get(type(error))
        return text.rstrip(".") + (f". The user lacks a right: it needs {right}" if right else "")

    def _settings_of(self, kind: Any, defaults: Mapping[str, Any]) -> dict[str, Any]:
        own = {name: value for name, value in self.settings.items() if name in kind.DEFAULT_CONFIG}
        tokens = {"sasl_oauth_token_provider": self._tokens}
        return {"bootstrap_servers": self.brokers, **_DEFAULTS, **tokens, **defaults, **own}

    def _connect(self, connect: Callable[[], Any]) -> Any:
        # The client says only that it timed out. Why, it tells its log.
        causes, client_log = _Causes(), logging.getLogger("kafka")
        client_log.addHandler(causes)
        try:
            return connect()
        except (KafkaConfigurationError, ValueError, TypeError, RuntimeError, OSError) as error:
            raise InputError(
                f"{self}: the client's settings cannot be used: {self.explain(error)}."
            ) from None
        except KafkaError as error:
            raise UnreachableError(
                f"Cannot reach a broker at {self}: {self.explain(causes.cause or error)}. "
                "Check that it is running, and its address, TLS, and SASL's user and password."
            ) from None
        finally:
            client_log.removeHandler(causes)


class UnreachableError(StreamhoiError):
    """A broker, a partition's leader or a schema registry does not answer just now."""


def is_passing(error: Exception) -> bool:
    """Whether the error is that of an outage, which waiting may cure."""
    return isinstance(error, UnreachableError | RetriableError)


def abandon(producer: Any) -> None:
    """Close a producer at once. What it still holds must not be sent after its successor's."""
    try:
        producer.close(timeout=0)
    except KafkaError:
        producer._sender.force_close()


class _Causes(logging.Handler):
    cause: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        for each in record.args or ():
            # A refusal says more than the hang-up that follows it, and may have overtaken it.
            refusal = isinstance(each, errors.SaslAuthenticationFailedError)
            if refusal or (isinstance(each, BaseException) and not self.cause):
                self.cause = each


def _is_broker(text: str) -> bool:
    match = _BROKER.fullmatch(text)
    return bool(match and 0 < int(match["port"] or 9092) < 2**16)
