"""A Kafka URL and the client settings that go with it. Sources and sinks connect through this."""

import difflib
import logging
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from kafka import KafkaConsumer, KafkaProducer
from kafka.errors import KafkaConfigurationError, KafkaError, RetriableError

from streamhoi.core.base.errors import InputError, StreamhoiError

_ENVIRONMENT = "STREAMHOI_KAFKA_"
_URL = re.compile(r"(?i:kafka)://(?P<brokers>[^/?]+)/(?P<topics>[^/?]+)/?(?:\?(?P<query>.*))?")
_BROKER = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+)(:(?P<port>\d{1,5}))?")
_TOPIC = re.compile(r"[A-Za-z0-9._-]{1,249}")
_KNOWN = KafkaProducer.DEFAULT_CONFIG | KafkaConsumer.DEFAULT_CONFIG
#: The guarantees rest on these, so they cannot be set.
_RESERVED = re.compile(r"(key|value)_(de)?serializer|enable_auto_commit|auto_offset_reset")
_SECRET = re.compile("password|proxy")
_DEFAULTS = {
    "client_id": "streamhoi",
    "bootstrap_timeout_ms": 5_000,
    "reconnect_backoff_max_ms": 2_000,
    "metrics_enabled": False,
    # A broker that ignores the limits of a fetch, as noida-db does, answers with a whole backlog.
    "receive_message_max_bytes": 2**31 - 1,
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
                f"{_ENVIRONMENT}SASL_PLAIN_USERNAME and {_ENVIRONMENT}SASL_PLAIN_PASSWORD."
            )
        parts = _URL.fullmatch(url)
        self.brokers = parts["brokers"].split(",") if parts else []
        self.topics = sorted(set(parts["topics"].split(","))) if parts else []
        if not (parts and all(map(_is_broker, self.brokers))):
            raise InputError("The Kafka URL is malformed. Write it like kafka://host:9092/topic.")
        if not all(map(_TOPIC.fullmatch, self.topics)):
            raise InputError(f"{self}: a topic's name takes only letters, digits, ., _ and -.")
        environment = {
            name.removeprefix(_ENVIRONMENT): value
            for name, value in os.environ.items()
            if name.startswith(_ENVIRONMENT)
        }
        given = [*environment.items(), *(client or {}).items(), *parse_qsl(parts["query"])]
        self.settings = dict(_setting(name, value) for name, value in given)

    def __str__(self) -> str:
        return f"kafka://{','.join(self.brokers)}/{','.join(self.topics)}"

    def consumer(self, fixed: Mapping[str, Any] | None = None, **defaults: Any) -> Any:
        """A connected consumer. The user's settings override `defaults`, but not `fixed`."""
        defaults |= {"allow_auto_create_topics": False, "fetch_max_wait_ms": 100}
        return self._connect(
            KafkaConsumer, defaults, {"enable_auto_commit": False, **(fixed or {})}
        )

    def producer(self, fixed: Mapping[str, Any] | None = None, **defaults: Any) -> Any:
        """A connected producer. The user's settings override `defaults`, but not `fixed`."""
        return self._connect(KafkaProducer, defaults, fixed or {})

    def explain(self, error: object) -> str:
        """The client's error as text that holds no secret."""
        text = str(error) or type(error).__name__
        for name, value in self.settings.items():
            if value and _SECRET.search(name):
                text = text.replace(str(value), "***")
        return text.rstrip(".")

    def _connect(self, kind: Any, defaults: Mapping[str, Any], fixed: Mapping[str, Any]) -> Any:
        own = {name: value for name, value in self.settings.items() if name in kind.DEFAULT_CONFIG}
        settings = {"bootstrap_servers": self.brokers, **_DEFAULTS, **defaults, **own, **fixed}
        # The client says only that it timed out. Why, it tells its log.
        causes, client_log = _Causes(), logging.getLogger("kafka")
        client_log.addHandler(causes)
        try:
            return kind(**settings)
        except (KafkaConfigurationError, ValueError, TypeError, RuntimeError, OSError) as error:
            raise InputError(
                f"{self}: the client's settings cannot be used: {self.explain(error)}."
            ) from None
        except KafkaError as error:
            raise UnreachableError(
                f"Cannot reach a broker at {self}: {self.explain(causes.first or error)}. "
                "Check that it is running, and its address, TLS and SASL settings."
            ) from None
        finally:
            client_log.removeHandler(causes)


class UnreachableError(StreamhoiError):
    """No broker answered."""


def is_passing(error: Exception) -> bool:
    """Whether the error is that of an outage, which waiting may cure."""
    return isinstance(error, UnreachableError | RetriableError)


class _Causes(logging.Handler):
    first: BaseException | None = None

    def emit(self, record: logging.LogRecord) -> None:
        errors = [each for each in record.args or () if isinstance(each, BaseException)]
        self.first = self.first or next(iter(errors), None)


def _is_broker(text: str) -> bool:
    match = _BROKER.fullmatch(text)
    return bool(match and 0 < int(match["port"] or 9092) < 2**16)


def _setting(spelling: str, value: Any) -> tuple[str, Any]:
    """A setting under the client's name for it, with a value of the client's type."""
    name = re.sub("[.-]", "_", spelling.strip().lower())
    if name.endswith("_file") and name.removesuffix("_file") in _KNOWN:
        name = name.removesuffix("_file")
        try:
            value = Path(value).read_text(encoding="utf-8").rstrip("\r\n")
        except (OSError, UnicodeDecodeError) as error:
            cause = getattr(error, "strerror", "it is not UTF-8")
            raise InputError(f"Kafka setting {spelling}: cannot read its file: {cause}.") from None
    if name not in _KNOWN:
        near = difflib.get_close_matches(name, _KNOWN, n=1)
        cure = f"Did you mean {near[0]}?" if near else "Use kafka-python's names."
        raise InputError(f"{spelling!r} is not a setting of the Kafka client. {cure}")
    if _RESERVED.fullmatch(name):
        raise InputError(f"Kafka setting {name}: streamhoi sets this itself. Leave it out.")
    try:
        return name, _typed(name, value) if isinstance(value, str) else value
    except (ValueError, KeyError):
        raise InputError(
            f"Kafka setting {name}: the value is of the wrong kind. Its default is {_KNOWN[name]}."
        ) from None


def _typed(name: str, text: str) -> object:
    default = _KNOWN[name]
    if isinstance(default, bool):
        return {"true": True, "1": True, "false": False, "0": False}[text.lower()]
    if name == "api_version":
        return tuple(map(int, text.split(".")))
    if isinstance(default, int | float) or name.endswith("_bytes"):
        return text if (name, text) == ("acks", "all") else int(text)
    if not isinstance(default, str | None):
        raise ValueError("only Python can give this")
    return text.upper() if name in ("security_protocol", "sasl_mechanism") else text
