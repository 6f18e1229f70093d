"""Schemas fetched from a registry that speaks Confluent's API."""

from base64 import b64encode
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

import urllib3

from streamhoi.core.base.errors import InputError
from streamhoi.kafka.wire.address import UnreachableError

_ANSWER_SECONDS = 4
_BUSY = (408, 429)


class SchemaError(Exception):
    """A schema cannot be had: the registry has none such, or its text is no Avro schema."""


class Registry:
    """The registry at `url`. Its login and its certificate authority are among the `settings`."""

    def __init__(self, url: str, settings: Mapping[str, Any]) -> None:
        try:
            parts = urllib3.util.parse_url(url)
        except ValueError:
            parts = urllib3.util.Url()
        if parts.scheme not in ("http", "https") or not parts.host:
            raise InputError(
                "--schema-registry takes a URL such as http://host:8081. "
                "Give the file of a schema with --avro-schema."
            )
        login = unquote(parts.auth or "")
        if user := settings.get("schema_registry_username"):
            login = f"{user}:{settings.get('schema_registry_password', '')}"
        #: Its address, which holds no secret.
        self.url = parts._replace(auth=None, query=None, fragment=None).url.rstrip("/")
        self._web = urllib3.PoolManager(
            headers={"Authorization": f"Basic {b64encode(login.encode()).decode()}"}
            if login
            else {},
            ca_certs=settings.get("schema_registry_cafile"),
            timeout=_ANSWER_SECONDS,
            retries=False,
        )

    def schema(self, path: str) -> tuple[str, list[str]]:
        """A schema's kind, and if that is "AVRO" its text, after those of all it refers to."""
        entry = self._get(path)
        kind = entry.get("schemaType", "AVRO")
        return kind, self._texts(entry, set()) if kind == "AVRO" else []

    def _texts(self, entry: Mapping[str, Any], seen: set[str]) -> list[str]:
        texts = []
        for each in entry.get("references") or ():
            path = f"subjects/{quote(each['subject'], safe='')}/versions/{int(each['version'])}"
            if path not in seen:
                seen.add(path)
                texts += self._texts(self._get(f"{path}?deleted=true"), seen)
        return [*texts, entry["schema"]]

    def _get(self, path: str) -> dict[str, Any]:
        place = f"the schema registry at {self.url}"
        try:
            answer = self._web.request("GET", f"{self.url}/{path}")
        except urllib3.exceptions.HTTPError as error:
            raise UnreachableError(f"{place} does not answer: {error}") from None
        if answer.status == 404:
            raise SchemaError(f"{place} has no {path}")
        if answer.status in _BUSY or answer.status >= 500:
            raise UnreachableError(f"{place} answers with status {answer.status}")
        try:
            entry = answer.json()
        except ValueError:
            entry = None
        if answer.status != 200 or not isinstance(entry, dict) or "schema" not in entry:
            raise InputError(
                f"Cannot use {place}: it gives no schema (status {answer.status}). Check its URL, "
                "and the Kafka settings schema_registry_username and schema_registry_password."
            )
        return entry
