"""An HTTP endpoint that is posted JSON. Its URL may hold secrets, so no message repeats it."""

import base64
import email.utils
import json
import re
import time
import urllib.request
from collections.abc import Iterable, Mapping
from datetime import UTC
from functools import partial
from http.client import HTTPException, responses
from urllib.error import HTTPError, URLError
from urllib.parse import quote, unquote, urlsplit, urlunsplit

from streamhoi.core.base.errors import InputError, StreamhoiError
from streamhoi.presentation.escaping import printable
from streamhoi.sinks.delivery.deadline import within
from streamhoi.sinks.delivery.pending import Message

_HEADER = re.compile(r"[\w-]+: [ -~]*", re.ASCII)
_URL_PUNCTUATION = "%/:?@!$&'()*+,;=~[]"
_OWN_HEADERS = {"Content-Type": "application/json", "User-Agent": "streamhoi"}
_NOT_NOW = (408, 423, 425, 429)
_NOT_THIS = (400, 409, 413, 422)
#: The bytes of an answer that are read, and the characters of it that are shown.
_ANSWER_READ, _ANSWER_SHOWN = 16_384, 300
#: A shorter part of a URL is a word, such as "api", and no secret.
_SHORTEST_SECRET = 6


class DeliveryError(StreamhoiError):
    """A post was not accepted.

    Attributes:
        retry_after: The wait in seconds that the receiver asked for.
        lasting: Whether it is a refusal, which waiting is unlikely to cure.
        blames_content: Whether other messages might have been accepted.
        may_have_arrived: Whether someone may have got it all the same.
        instead: Fewer messages that say the same, to wait in the place of these.
    """

    def __init__(
        self,
        cause: str,
        status: int | None = None,
        retry_after: float = 0,
        lasting: bool = False,
        may_have_arrived: bool = False,
    ) -> None:
        super().__init__(cause)
        self.status = status
        self.retry_after = retry_after
        self.lasting = lasting or (status is not None and status < 500 and status not in _NOT_NOW)
        self.blames_content = status in _NOT_THIS
        self.may_have_arrived = may_have_arrived
        self.instead: list[Message] | None = None


def redact(url: str) -> str:
    """The scheme, host and port alone: credentials, paths and queries can all be secret."""
    scheme, _, rest = url.partition("://")
    authority, *tail = re.split(r"[/?#]", rest, maxsplit=1)
    # Part of a password with a bare slash in it would otherwise pass for the host.
    if ":" in authority and "@" in "".join(tail):
        return f"{scheme}://…"
    return f"{scheme}://{authority.rpartition('@')[2]}"


def without_secrets(text: str, url: str, headers: Iterable[str] = ()) -> str:
    """The text, less whatever it repeats of a URL and of these headers' values."""
    rest = url.partition("://")[2]
    passwords = re.findall(r"^[^/@:]*:([^/]+)@", rest)
    pieces = re.split(r"[/?#&=:@ ]", " ".join([rest, *headers]))
    secrets = [*passwords, *(each for each in pieces if len(each) >= _SHORTEST_SECRET)]
    spellings = {form for each in secrets for form in (each, unquote(each), quote(each))}
    for secret in sorted(spellings, key=len, reverse=True):
        text = text.replace(secret, "…")
    return text


class Receiver:
    """Where to post. A user and a password in the URL become Basic authentication."""

    def __init__(self, url: str, timeout: float, headers: Mapping[str, str] | None = None) -> None:
        self.name = redact(url)
        try:
            parts = urlsplit(url)
            host = parts.netloc.rpartition("@")[2].encode("idna").decode()
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable or re.search(r"[^!-~]", host):
            raise InputError(
                "The receiver's URL has no usable host and port. Write it like "
                "https://host:8443/path, and percent-encode any / ? # or @ in a password."
            )
        path, query = quote(parts.path, _URL_PUNCTUATION), quote(parts.query, _URL_PUNCTUATION)
        self._url = urlunsplit((parts.scheme, host, path, query, ""))
        self._timeout = timeout
        self._headers = dict(_OWN_HEADERS)
        if parts.username is not None:
            credentials = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            encoded = base64.b64encode(credentials.encode()).decode()
            self._headers["Authorization"] = f"Basic {encoded}"
        for name, value in (headers or {}).items():
            if not _HEADER.fullmatch(f"{name}: {value}"):
                raise InputError(f"The header {name!r} must be one line of printable ASCII.")
            self._headers[name] = value
        private = (value for name, value in self._headers.items() if name not in _OWN_HEADERS)
        self._scrub = partial(without_secrets, url=url, headers=list(private))
        self._opener = urllib.request.build_opener(_NoRedirects)

    def post(self, body: object) -> None:
        """Return once the receiver has answered 2xx, or raise `DeliveryError`."""
        request = urllib.request.Request(self._url, json.dumps(body).encode(), self._headers)
        refusal, quoted = None, ""

        def exchange() -> None:
            nonlocal refusal, quoted
            try:
                self._opener.open(request, timeout=self._timeout).close()
            except HTTPError as answer:
                with answer:
                    # The status and the headers hold even if the body never ends.
                    refusal = answer
                    quoted = self._quote(answer)

        try:
            within(self._timeout, exchange)
        except (OSError, HTTPException) as error:
            if refusal is None:
                raise DeliveryError(self._cause_of(error)) from None
        if refusal is not None:
            wait = seconds_until(refusal.headers.get("Retry-After", ""))
            raise DeliveryError(_describe(refusal.code) + quoted, refusal.code, wait)

    def _cause_of(self, error: Exception) -> str:
        reason = error.reason if isinstance(error, URLError) else error
        if isinstance(reason, TimeoutError):
            return f"no answer within {self._timeout:g}s"
        # What a receiver sent may echo the URL, so only the system's own words are kept.
        return getattr(reason, "strerror", None) or "no valid answer"

    def _quote(self, answer: HTTPError) -> str:
        """The start of the answer's body, on one line, if it has one."""
        try:
            body = answer.read(_ANSWER_READ).decode(errors="replace")
        except (OSError, HTTPException):
            return ""
        text = printable(" ".join(self._scrub(body).split()))
        return text and f", saying “{text[:_ANSWER_SHOWN]}{'…' * (len(text) > _ANSWER_SHOWN)}”"


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Following a redirect turns a POST into a GET, whose success would lose the changes."""

    def http_error_302(self, *answer: object, **details: object) -> None:
        return None

    http_error_301 = http_error_303 = http_error_307 = http_error_308 = http_error_302


def _describe(status: int) -> str:
    cure = ", and redirects are not followed" if 300 <= status < 400 else ""
    return f"it answered {status} {responses.get(status, '')}".rstrip() + cure


def seconds_until(retry_after: str) -> float:
    """`Retry-After` is a number of seconds or a date."""
    if re.fullmatch(r"\d+(\.\d+)?", retry_after.strip(), re.ASCII):
        return float(retry_after)
    try:
        date = email.utils.parsedate_to_datetime(retry_after)
        # The form of C's asctime names no zone, but is in UTC like the others.
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0
