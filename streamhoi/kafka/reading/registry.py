"""Schemas fetched from a registry that speaks Confluent's API."""

import logging
import math
import time
from base64 import b64encode
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeAlias
from urllib.parse import quote, unquote

import urllib3

from streamhoi.core.base.errors import InputError
from streamhoi.kafka.wire.outcomes import UnreachableError

log = logging.getLogger(__name__)

_Entry: TypeAlias = dict[str, Any]

#: Seconds: for one answer, and for all the questions of one turn of the source.
_ANSWER_SECONDS, _TURN_SECONDS = 4, 0.5
#: Seconds before a schema that is missing is asked for again. Each wait is twice the last.
_FIRST_WAIT, _LONGEST_WAIT = 2.0, 300.0
_MOST_MISSING = 100_000
#: Seconds to wait at a limit of its rate: if it does not say, and at most.
_PAUSE, _LONGEST_PAUSE = 0.1, 60
#: Its own codes for a subject, a version or a schema that it lacks. A proxy's 404 has none.
_LACKING = range(40400, 40500)


class SchemaError(Exception):
    """A schema cannot be had: the registry has none such, or its text is no Avro schema."""


class NotYetError(Exception):
    """The registry is not to be asked just now. That is a wait, and no outage."""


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
        self._place = f"the schema registry at {self.url}"
        self._entries: dict[str, _Entry] = {}
        #: For each path that it lacks: until when that is believed, and how long that wait is.
        self._missing: dict[str, tuple[float, float]] = {}
        self._spent = self._resume_at = 0.0

    def begin_turn(self) -> None:
        """Allow it some more of the source's time."""
        self._spent = 0.0

    def schema(self, path: str, subject: str | None = None) -> tuple[str, list[str]]:
        """A schema's kind, and if that is "AVRO" its text, after those of all it refers to.

        Each context of a registry numbers its schemas anew, and the `subject` says which is meant.
        """
        # A producer may name its subjects in another way, and some registries then find nothing.
        entry = self._find(f"{path}?subject={quote(subject)}") if subject else None
        entry = entry or self._get(path)
        kind = entry.get("schemaType", "AVRO")
        return kind, self._texts(entry, set()) if kind == "AVRO" else []

    def _texts(self, entry: _Entry, seen: set[str]) -> list[str]:
        texts = []
        for each in entry.get("references") or ():
            subject = quote(_in_context_of(entry, each["subject"]), safe="")
            path = f"subjects/{subject}/versions/{int(each['version'])}"
            if path not in seen:
                seen.add(path)
                texts += self._texts(self._get(f"{path}?deleted=true"), seen)
        return [*texts, entry["schema"]]

    def _get(self, path: str) -> _Entry:
        if entry := self._find(path):
            return entry
        raise SchemaError(f"{self._place} has no {path}")

    def _find(self, path: str) -> _Entry | None:
        until, wait = self._missing.get(path, (0.0, _FIRST_WAIT / 2))
        if path not in self._entries and time.monotonic() >= until:
            if entry := self._ask(path):
                self._entries[path] = entry
            else:
                wait = min(2 * wait, _LONGEST_WAIT)
                self._missing[path] = (time.monotonic() + wait, wait)
                if len(self._missing) > _MOST_MISSING:
                    del self._missing[next(iter(self._missing))]
        return self._entries.get(path)

    def _ask(self, path: str) -> _Entry | None:
        """The registry's entry, or None if the registry itself says that it has none."""
        answer = self._request(path)
        status, body = answer.status, {}
        with suppress(ValueError, TypeError):
            body = dict(answer.json())
        if status == 200 and "schema" in body:
            return body
        forbidden_subject = status == 403 and "?subject=" in path
        if forbidden_subject or (status == 404 and body.get("error_code") in _LACKING):
            return None
        # Once it has given a schema its URL is right, and any other page is that of an outage.
        if status in (404, 408) or status >= 500 or (self._entries and status not in (401, 403)):
            raise UnreachableError(
                f"{self._place} answers with status {status} and no schema: it is down, or that "
                "is not its URL"
            )
        raise InputError(
            f"Cannot use {self._place}: it gives no schema (status {status}). Check its URL, "
            "and the Kafka settings schema_registry_username and schema_registry_password."
        )

    def _request(self, path: str) -> urllib3.BaseHTTPResponse:
        began = time.monotonic()
        if self._spent > _TURN_SECONDS:
            raise NotYetError
        if began < self._resume_at:
            time.sleep(min(_PAUSE, self._resume_at - began))
            self._spent = math.inf
            raise NotYetError
        try:
            answer = self._web.request("GET", f"{self.url}/{path}")
        except urllib3.exceptions.HTTPError as error:
            raise UnreachableError(f"{self._place} does not answer: {error}") from None
        self._spent += time.monotonic() - began
        if answer.status != 429:
            return answer
        if not self._resume_at:
            log.warning("Reading waits for %s, which limits its rate (status 429).", self._place)
        pause = None
        with suppress(urllib3.exceptions.InvalidHeader):
            pause = urllib3.Retry().get_retry_after(answer)
        self._resume_at = time.monotonic() + min(pause or _PAUSE, _LONGEST_PAUSE)
        raise NotYetError


def _in_context_of(entry: _Entry, subject: str) -> str:
    """A subject that a schema refers to. One that names no context is in the schema's own."""
    own = str(entry.get("subject"))
    if subject.startswith(":.") or not own.startswith(":."):
        return subject
    return f":{own.split(':')[1]}:{subject}"
