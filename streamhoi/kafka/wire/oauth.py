"""Tokens for SASL's OAUTHBEARER: from a file that another program renews, or from an issuer."""

import time
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote_plus

from kafka.errors import KafkaConnectionError
from kafka.net.sasl.oauth import AbstractTokenProvider

from streamhoi.core.base.errors import InputError
from streamhoi.kafka.wire.settings import read_text

_PREFIX = "sasl_oauth_"
_ANSWER_SECONDS = 3


def token_provider(settings: Mapping[str, Any]) -> "Tokens | None":
    """What gives the tokens that the settings ask for, unless they bring their own or need none."""
    if settings.get("sasl_mechanism") != "OAUTHBEARER" or f"{_PREFIX}token_provider" in settings:
        return None
    return Tokens({name.removeprefix(_PREFIX): value for name, value in settings.items()})


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    """The client asks for a token at each connection, and again before a session runs out."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = settings
        self._token, self._renew_at = "", 0.0
        if "token_file" in settings:
            self._from_file()
        elif not settings.keys() >= {"token_url", "client_id", "client_secret"}:
            raise InputError(
                f"OAUTHBEARER needs the Kafka setting {_PREFIX}token_file, or else "
                f"{_PREFIX}token_url, {_PREFIX}client_id and {_PREFIX}client_secret."
            )
        pairs = [each.split("=", 1) for each in settings.get("extensions", "").split(",") if each]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(f"Kafka setting {_PREFIX}extensions: write it as NAME=VALUE,….")
        self._extensions = {name.strip(): value for name, value in pairs}

    def token(self) -> str:
        try:
            return self._from_file() if "token_file" in self._settings else self._from_issuer()
        except InputError as error:
            raise KafkaConnectionError(str(error)) from None

    def extensions(self) -> dict[str, str]:
        return self._extensions

    def _from_file(self) -> str:
        return read_text(self._settings["token_file"], f"{_PREFIX}token_file").strip()

    def _from_issuer(self) -> str:
        if time.monotonic() >= self._renew_at:
            self._token, lifetime = self._request()
            # Sessions are renewed late in a token's life, and must then get a fresh one.
            self._renew_at = time.monotonic() + lifetime / 2
        return self._token

    def _request(self) -> tuple[str, float]:
        """A token and its lifetime in seconds, by OAuth's grant of client credentials."""
        import urllib3

        settings = self._settings
        login = ":".join(quote_plus(settings[name]) for name in ("client_id", "client_secret"))
        scope = {"scope": settings["scope"]} if "scope" in settings else {}
        try:
            with urllib3.PoolManager(ca_certs=settings.get("cafile"), retries=False) as web:
                answer = web.request(
                    "POST",
                    settings["token_url"],
                    fields={"grant_type": "client_credentials"} | scope,
                    encode_multipart=False,
                    headers=urllib3.make_headers(basic_auth=login),
                    timeout=_ANSWER_SECONDS,
                )
            if answer.status == 200:
                grant = answer.json()
                return str(grant["access_token"]), float(grant.get("expires_in", 0))
        except (urllib3.exceptions.HTTPError, ValueError, KeyError, TypeError) as error:
            raise KafkaConnectionError(f"{_PREFIX}token_url gave no token: {error}") from None
        raise KafkaConnectionError(f"{_PREFIX}token_url gave no token: status {answer.status}")
