"""One spelling for the links that lead to one page."""

import re

#: Parameters that say who shared a link, or where, and not what it leads to.
_TRACKING = re.compile(
    r"(?:utm|mtm|pk|mc|hsa|vero|oly|at|ns|wt|__cft)[_.].*|\w*clid|[gw]braid|_hs\w+|_ga|_gl|__tn__"
    r"|igsh(?:id)?|mibextid|mkt_tok|ref(?:_src|_url|errer)?|(?:s|cm|sm|n|x|o|i)(?:mid|cid|pid)"
    r"|cmp|smtyp|spm|xtor|rdt|share_id|trk|__twitter_impression",
    re.IGNORECASE,
)
#: Elsewhere these may mean something.
_OF_SITES = {
    "twitter.com": {"s", "t"},
    "x.com": {"s", "t"},
    "youtube.com": {"si", "feature"},
    "youtu.be": {"si", "feature"},
    "tiktok.com": {"is_from_webapp", "sender_device", "web_id", "_r", "_t"},
    "amazon.com": {"tag", "linkCode", "linkId", "ref_"},
    "open.spotify.com": {"si"},
}
_PARTS = re.compile(
    r"(?:https?://)?(?:(?:www|m|mobile)\.(?=[^/]*\.))?([^/?#]*?)(?::80|:443)?(/[^?#]*)?"
    r"(?:\?([^#]*))?(?:(#[!/].*)|#.*)?",
    re.IGNORECASE,
)
#: Most links are so spelled already.
IS_CANONICAL = re.compile(
    r"https://(?!www\.|m\.|mobile\.)[a-z0-9-]+\.[a-z0-9.-]+/[^?#]*[^/?#]"
).fullmatch


def canonical(link: str) -> str:
    """With https, a host in lower case and no www, and no tracking tags, anchor or last slash.

    >>> canonical("http://www.News.example/a/?utm_source=x&id=7&fbclid=1#top")
    'https://news.example/a?id=7'
    """
    parts = _PARTS.fullmatch(link.replace("&amp;", "&"))
    assert parts
    host, path, query, route = parts.groups("")
    ignored = _OF_SITES.get(host := host.lower(), set()) | {""}
    kept = sorted(
        parameter
        for parameter in query.split("&")
        if (name := parameter.partition("=")[0]) not in ignored and not _TRACKING.fullmatch(name)
    )
    return f"https://{host}{path.rstrip('/')}{'?' * bool(kept)}{'&'.join(kept)}{route}"
