"""Who may read: the names that the server answers to, and its token."""

import ipaddress
import re
import secrets
from collections.abc import Iterable

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::[0-9]*)?", re.ASCII)
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_COOKIE_LIFE = 400 * 86_400


def refusal(status: int, message: str, headers: dict[str, str] | None = None) -> Response:
    """The form that every error takes."""
    return JSONResponse({"error": message}, status, headers)


class Gate:
    """Lets in only reads, that name this server and bear its token.

    The `Host` check is what keeps a web site from reading a loopback server through a name of
    its own that it points at 127.0.0.1.
    """

    def __init__(self, app: ASGIApp, names: Iterable[str], token: str | None) -> None:
        self._app = app
        self._names = {"localhost", *(name.lower() for name in names)}
        self._token = token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await (self._intercept(Request(scope)) or self._app)(scope, receive, send_guarded)

    def _intercept(self, request: Request) -> Response | None:
        if not self._names_us(request):
            return refusal(
                403,
                "The Host header does not name this server. Use its address, "
                "or allow the name with --serve-name.",
            )
        if request.method not in ("GET", "HEAD"):
            return refusal(405, "This server is read-only. Use GET.", {"Allow": "GET, HEAD"})
        if self._token is None:
            return None
        # Cookies ignore ports, and one machine may serve several detectors.
        cookie = f"streamhoi-{request.scope['server'][1]}"
        # A plus that is pasted into an address reads as a space.
        pasted = request.query_params.get("token", "").replace(" ", "+")
        if request.scope["path"] == "/" and self._is_token(pasted):
            # The token leaves the address bar, and the page's own requests carry the cookie.
            rest = request.url.remove_query_params("token").query
            welcome = RedirectResponse(f"./?{rest}" if rest else "./", 303)
            welcome.set_cookie(cookie, self._token, _COOKIE_LIFE, httponly=True)
            return welcome
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        if self._is_token(bearer if scheme.lower() == "bearer" else request.cookies.get(cookie)):
            return None
        return refusal(
            401,
            "This server needs its token. Open /?token=TOKEN in a browser, "
            "or send the header `Authorization: Bearer TOKEN`.",
            {"WWW-Authenticate": "Bearer"},
        )

    def _names_us(self, request: Request) -> bool:
        match = _HOST.fullmatch(request.headers.get("host", "").lower())
        if not match:
            return False
        name = match[1] or match[2].removesuffix(".")
        # The second is the address that this connection came in on.
        if name in self._names or name == request.scope["server"][0]:
            return True
        try:
            return ipaddress.ip_address(name).is_loopback
        except ValueError:
            return False

    def _is_token(self, given: str | None) -> bool:
        if given is None or self._token is None:
            return False
        return secrets.compare_digest(given.encode(errors="replace"), self._token.encode())
