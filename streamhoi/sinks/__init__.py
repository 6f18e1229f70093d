"""Where changes go: text, a webhook, Alertmanager or a chat.

It may import the core, history/ and presentation/.
"""

from typing import TYPE_CHECKING

from streamhoi.core.base.exports import on_first_use

if TYPE_CHECKING:
    from streamhoi.history.known import KnownGroups
    from streamhoi.sinks.alertmanager import AlertmanagerSink
    from streamhoi.sinks.base import Sink
    from streamhoi.sinks.delivery.settings import Delivery
    from streamhoi.sinks.files import OutputFile
    from streamhoi.sinks.notify import NotifySink
    from streamhoi.sinks.text import FileSink, StdoutSink
    from streamhoi.sinks.webhook import WebhookSink

__all__ = [
    "AlertmanagerSink",
    "Delivery",
    "FileSink",
    "KnownGroups",
    "NotifySink",
    "OutputFile",
    "Sink",
    "StdoutSink",
    "WebhookSink",
]

# A run loads only the sinks that it has.
__getattr__, __dir__ = on_first_use(__name__)
