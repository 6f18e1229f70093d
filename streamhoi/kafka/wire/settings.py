"""The client's settings, from the environment and from the user's text, checked and typed."""

import difflib
import logging
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from kafka import KafkaConsumer, KafkaProducer

from streamhoi.core.base.errors import InputError

log = logging.getLogger(__name__)

ENVIRONMENT = "STREAMHOI_KAFKA_"
#: Finds the names of settings whose values no message may hold.
SECRET = re.compile("password|secret|proxy")
#: What kafka-python has no setting for.
_OWN = [
    *("sasl_oauth_token_file", "sasl_oauth_token_url", "sasl_oauth_client_id"),
    *("sasl_oauth_client_secret", "sasl_oauth_scope", "sasl_oauth_extensions"),
    *("sasl_oauth_cafile", "schema_registry_cafile"),
    *("schema_registry_username", "schema_registry_password"),
]
_KNOWN = KafkaProducer.DEFAULT_CONFIG | KafkaConsumer.DEFAULT_CONFIG | dict.fromkeys(_OWN)
_KNOWN["transactions"] = True
#: The guarantees rest on these, so they cannot be set.
_RESERVED = re.compile(r"(key|value)_(de)?serializer|enable_auto_commit|auto_offset_reset")
#: What Kubernetes sets in every pod for a service whose name begins with streamhoi-kafka.
_SERVICE_LINK = re.compile(r"(.+_)?(SERVICE_HOST|SERVICE_PORT(_.+)?|PORT(_\d+_.+)?)")


def read_settings(given: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The environment's settings, overridden by those `given`, under the client's names."""
    return dict(_setting(name, value) for name, value in [*_environment(), *given])


def read_text(path: str, setting: str) -> str:
    """The value that a file holds for a setting."""
    try:
        return Path(path).read_text(encoding="utf-8").rstrip("\r\n")
    except (OSError, UnicodeDecodeError) as error:
        cause = getattr(error, "strerror", "it is not UTF-8")
        raise InputError(f"Kafka setting {setting}: cannot read its file: {cause}.") from None


def _environment() -> Iterator[tuple[str, str]]:
    """Other programs set variables too, so only what looks like a setting is taken for one."""
    for variable, value in os.environ.items():
        name = variable.removeprefix(ENVIRONMENT)
        if name == variable or _SERVICE_LINK.fullmatch(name):
            continue
        if difflib.get_close_matches(name.lower().removesuffix("_file"), _KNOWN, cutoff=0.8):
            yield name, value
        else:
            log.warning("%s is not a setting of the Kafka client, and is ignored.", variable)


def _setting(spelling: str, value: Any) -> tuple[str, Any]:
    """A setting under the client's name for it, with a value of the client's type."""
    name = re.sub("[.-]", "_", spelling.strip().lower())
    if name.endswith("_file") and name.removesuffix("_file") in _KNOWN:
        name, value = name.removesuffix("_file"), read_text(value, spelling)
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
