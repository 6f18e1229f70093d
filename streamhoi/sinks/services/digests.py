"""For a chat or a mailbox: all the changes that wait, in one message."""

from collections import Counter
from collections.abc import Iterable, Sequence

from streamhoi.sinks.delivery.pending import Message
from streamhoi.sinks.delivery.receiver import DeliveryError
from streamhoi.sinks.services.service import Service

_LONGEST_BODY = 4_000
_ROOM_FOR_THE_REST = 40
#: More than fit in the longest body.
_MOST_SENTENCES = 200
#: When not all sentences fit, these come first.
_URGENCY = {"appeared": 0, "changed": 1, "disappeared": 2}


class Digests(Service):
    """A target that is told in words."""

    def post(self, messages: Sequence[Message]) -> None:
        kinds = _counted(messages)
        title = "streamhoi: " + ", ".join(f"{kinds[k]:,} {k}" for k in _URGENCY if kinds[k])
        plugin = self._plugin
        room = min(_LONGEST_BODY, plugin.body_maxlen) - len(title)
        # Where a service has no titles, Apprise makes the title the first line.
        lines = plugin.body_max_line_count
        lines = lines and max(1, lines - (plugin.title_maxlen <= 0))
        kind = "warning" if kinds["appeared"] else "info"
        try:
            self._notify(digest(messages, room, lines), title, kind)
        except DeliveryError as error:
            # A digest is always cut to fit, and its changes one by one would be a flood.
            error.status, error.blames_content = None, False
            error.instead = _condensed(messages)
            raise


def _counted(messages: Iterable[Message]) -> Counter[str]:
    """The changes of each type. A message may stand for `more` besides its own."""
    kinds = Counter[str]()
    for message in messages:
        kinds[message["type"]] += 1 + message.get("more", 0)
    return kinds


def _condensed(messages: Sequence[Message]) -> list[Message]:
    """Those that a digest could show, and a count of the rest: so no backlog grows for ever."""
    kept: list[Message] = []
    shown, last = Counter[str](), dict[str, Message]()
    for message in messages:
        kind = message["type"]
        if shown[kind] < _MOST_SENTENCES:
            shown[kind] += 1
            kept.append(dict(message))
            last[kind] = kept[-1]
        else:
            last[kind]["more"] = last[kind].get("more", 0) + 1 + message.get("more", 0)
    return kept


def digest(messages: Sequence[Message], room: int, most_lines: int = 0) -> str:
    """The sentences in order, one a line. Those that do not fit are counted instead."""
    room = max(room - _ROOM_FOR_THE_REST, _ROOM_FOR_THE_REST)
    longest_link = room // 2
    urgent = sorted(range(len(messages)), key=lambda at: _URGENCY[messages[at]["type"]])
    lines: dict[int, str] = {}
    for at in urgent[: most_lines or None]:
        text, url = messages[at]["text"], messages[at].get("url")
        # A link that is cut leads nowhere, and one that leaves no room for words tells nothing.
        link = f" {url}" if url and len(url) < longest_link else ""
        spare = room - len(link)
        if len(text) > spare and lines:
            break
        lines[at] = cut(text, spare) + link
        room = spare - len(text) - 1
    body = "\n".join(lines[at] for at in sorted(lines))
    if not (rest := _counted(messages).total() - len(lines)):
        return body
    gap = " " if len(lines) == most_lines else "\n"
    return f"{body}{gap}And {rest:,} more."


def cut(text: str, room: int) -> str:
    """The text, or as much of its start as fits."""
    return text if len(text) <= room else f"{text[: room - 1]}…"
