"""The link from an alert to its group on the live page."""

import re
from urllib.parse import quote, urlsplit

from streamhoi.core.base.coded import Symbol
from streamhoi.core.base.errors import InputError
from streamhoi.core.results.hypergraph import Edge


def page_query(edge: Edge) -> str:
    """What follows the page's address to open a group, or an edge of `dt`."""
    names = [("group", edge.group)] if edge.group else [("member", each) for each in edge.members]
    keys = [] if edge.key is None else [("key", edge.key)]
    return "?" + "&".join(f"{name}={_escaped(value)}" for name, value in [*names, *keys])


def _escaped(symbol: Symbol) -> str:
    """Only letters and digits stay: a chat reads _ and ~ as markup, and ends a link at a dot."""
    quoted = quote(str(symbol), safe="", errors="replace")
    return re.sub(r"[-_.~]", lambda found: f"%{ord(found[0]):02X}", quoted)


def check_page_url(url: str) -> None:
    """Refuse what is no address, or may hold a secret. So the error does not repeat it."""
    try:
        parts = urlsplit(str(url))
        is_address = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_address = False
    if not is_address or re.search(r"[\s<>\x00-\x1f]", url):
        raise InputError("--page-url is not an address. Write it like https://example.org/groups/.")
    if "@" in parts.netloc or re.search(r"[?#]", url):
        raise InputError(
            "--page-url goes into every alert, so it may hold no token, password or query. "
            "Give only the host and the path, as in https://example.org/groups/."
        )
