"""An HTTP endpoint that is posted JSON. Its URL may hold secrets, so no message repeats it."""

import base64
import email.utils
import json
import re
import time
import urllib.request
from collections.abc import Mapping
from http import HTTPStatus
from http.client import HTTPException
from urllib.error import HTTPError, URLError
from urllib.parse import quote, unquote, urlsplit, urlunsplit

from streamhoi.core.base.errors import InputError, StreamhoiError

_HEADER = re.compile(r"[\w-]+: [ -~]*", re.ASCII)
_URL_PUNCTUATION = "%/:?@!$&'()*+,;=~[]"


class DeliveryError(StreamhoiError):
    """A post was not accepted. `retry_after` is the wait in seconds that the receiver asked for."""

    def __init__(self, cause: str, status: int | None = None, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.status = status
        self.retry_after = retry_after


def redact(url: str) -> str:
    """The scheme, host and port alone: credentials, paths and queries can all be secret."""
    scheme, _, rest = url.partition("://")
    authority, *tail = re.split(r"[/?#]", rest, maxsplit=1)
    # Part of a password with a bare slash in it would otherwise pass for the host.
    if ":" in authority and "@" in "".join(tail):
        return f"{scheme}://…"
    return f"{scheme}://{authority.rpartition('@')[2]}"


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
        self._headers = {"Content-Type": "application/json", "User-Agent": "streamhoi"}
        if parts.username is not None:
            credentials = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            encoded = base64.b64encode(credentials.encode()).decode()
            self._headers["Authorization"] = f"Basic {encoded}"
        for name, value in (headers or {}).items():
            if not _HEADER.fullmatch(f"{name}: {value}"):
                raise InputError(f"The header {name!r} must be one line of printable ASCII.")
            self._headers[name] = value
        self._opener = urllib.request.build_opener(_NoRedirects)

    def post(self, body: object) -> None:
        """Return once the receiver has answered 2xx, or raise `DeliveryError`."""
        request = urllib.request.Request(self._url, json.dumps(body).encode(), self._headers)
        try:
            self._opener.open(request, timeout=self._timeout).close()
        except HTTPError as answer:
            with answer:
                wait = _seconds_until(answer.headers.get("Retry-After", ""))
                raise DeliveryError(_describe(answer.code), answer.code, wait) from None
        except (OSError, HTTPException) as error:
            cause = error.reason if isinstance(error, URLError) else error
            if isinstance(cause, TimeoutError):
                raise DeliveryError(f"no answer within {self._timeout:g}s") from None
            # What a receiver sent may echo the URL, so only the system's own words are kept.
            raise DeliveryError(getattr(cause, "strerror", None) or "no valid answer") from None


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Following a redirect turns a POST into a GET, whose success would lose the changes."""

    def http_error_302(self, *answer: object, **details: object) -> None:
        return None

    http_error_301 = http_error_303 = http_error_307 = http_error_308 = http_error_302


def _describe(status: int) -> str:
    phrase = next((known.phrase for known in HTTPStatus if known == status), "")
    cure = ", and redirects are not followed" if 300 <= status < 400 else ""
    return f"it answered {status} {phrase}".rstrip() + cure


def _seconds_until(retry_after: str) -> float:
    """`Retry-After` is a number of seconds or a date."""
    if re.fullmatch(r"\d+(\.\d+)?", retry_after.strip(), re.ASCII):
        return float(retry_after)
    try:
        return email.utils.parsedate_to_datetime(retry_after).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0
