"""Changes told in words, through Apprise: to a chat, by mail or to a pager."""

import threading
from collections import Counter
from collections.abc import Iterable, Sequence

from streamhoi.core.base.durations import SECOND, Duration, parse_duration
from streamhoi.core.base.errors import InputError, MissingExtraError
from streamhoi.core.results.changes import Change
from streamhoi.presentation.escaping import printable
from streamhoi.presentation.sentences import sentence
from streamhoi.sinks.delivery.pending import Message
from streamhoi.sinks.delivery.receiver import DeliveryError, without_secrets
from streamhoi.sinks.delivery.settings import Delivery
from streamhoi.sinks.links import page_query
from streamhoi.sinks.outbox import OutboxSink

#: All that waits goes in one notification, up to this many changes.
_MOST_WAITING = 100_000
_LONGEST_BODY = 4_000
_ROOM_FOR_THE_REST = 40
#: When not all sentences fit, these come first.
_URGENCY = {"appeared": 0, "changed": 1, "disappeared": 2}


class NotifySink(OutboxSink):
    """Sends a sentence for each change. Those that come in quick succession go in one message.

    Args:
        url: An Apprise URL, such as slack://…, mailtos://… or pagerduty://….
        every: The least time between two messages.
        stop: Setting it ends any wait for the service.
    """

    def __init__(
        self, url: str, *, every: Duration = "30s", stop: threading.Event | None = None
    ) -> None:
        interval = parse_duration(every, "--notify-every") / SECOND
        delivery = Delivery(
            interval=interval, batch=_MOST_WAITING, backlog=_MOST_WAITING, grace=10, tries=3
        )
        super().__init__(_Service(url), delivery, stop)

    def _messages(self, changes: Sequence[Change]) -> Iterable[Message]:
        return (
            {"type": change.type, "text": sentence(change), "url": page_query(change)}
            for change in changes
        )


class _Service:
    """A receiver that Apprise reaches. Its URL is a secret, but for the scheme."""

    def __init__(self, url: str) -> None:
        try:
            import apprise
        except ImportError as error:
            raise MissingExtraError("--notify", "notify") from error
        self._url = url
        # Without its images, no message makes a reader fetch anything.
        asset = apprise.AppriseAsset(
            app_id="streamhoi", app_desc="streamhoi", image_url_mask="", image_url_logo=""
        )
        self._apprise = apprise.Apprise(asset=asset)
        if "://" not in url or not self._apprise.add(url):
            raise InputError(
                "--notify: Apprise does not know this URL, or a part of it is missing. Write it "
                "like slack://TOKEN/#channel or mailtos://user:password@host. "
                "`apprise --details` lists them all, and --to takes a plain webhook."
            )
        self.name = f"{url.partition('://')[0]}://…"
        self._room = min(_LONGEST_BODY, *(each.body_maxlen for each in self._apprise))

    def post(self, messages: Sequence[Message]) -> None:
        kinds = Counter(message["type"] for message in messages)
        title = "streamhoi: " + ", ".join(f"{kinds[k]:,} {k}" for k in _URGENCY if kinds[k])
        kind = "warning" if kinds["appeared"] else "info"
        body = digest(messages, self._room - len(title))
        sent = self._apprise.notify(body, title, notify_type=kind, body_format="text")
        if not sent:
            said = " ".join(entry.message for entry in sent.logs())
            cause = printable(without_secrets(said, self._url)).rstrip(".")
            raise DeliveryError(cause or "it was not accepted", lasting=True)


def digest(messages: Sequence[Message], room: int) -> str:
    """The sentences in order, one a line. Those that do not fit in `room` are counted instead."""
    room = max(room - _ROOM_FOR_THE_REST, _ROOM_FOR_THE_REST)
    longest_link = room // 2
    lines: dict[int, str] = {}
    for at in sorted(range(len(messages)), key=lambda at: _URGENCY[messages[at]["type"]]):
        text, url = messages[at]["text"], messages[at].get("url")
        # A link that is cut leads nowhere, and one that leaves no room for words tells nothing.
        link = f" {url}" if url and len(url) < longest_link else ""
        spare = room - len(link)
        if len(text) > spare and lines:
            break
        lines[at] = (text if len(text) <= spare else f"{text[: spare - 1]}…") + link
        room = spare - len(text) - 1
    rest = [f"And {len(messages) - len(lines):,} more."] if len(lines) < len(messages) else []
    return "\n".join([*(lines[at] for at in sorted(lines)), *rest])
