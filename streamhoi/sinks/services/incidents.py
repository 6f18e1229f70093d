"""For a pager: one incident for each group, which its disappearance resolves."""

from __future__ import annotations

import logging
import sys
from collections.abc import Sequence
from functools import partial
from hashlib import blake2b
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from streamhoi.sinks.delivery.pending import Message
from streamhoi.sinks.services.digests import cut, digest
from streamhoi.sinks.services.service import Service
from streamhoi.sinks.services.targets import Target, apart

if TYPE_CHECKING:
    from apprise import NotifyBase

_log = logging.getLogger(__name__)

#: A plugin that has one of these options names an incident by it, and resolves on "success".
_NAMING_OPTIONS = ("dedup", "alias", "entity_id")


def incident_of(identity: str) -> str:
    """The name of a group's incident. It is the same in every run, so none need be stored."""
    return blake2b(identity.encode(), digest_size=12).hexdigest()


def pagers_of(service: Target) -> list[Incidents]:
    """A receiver for each target, if the service has incidents. Otherwise none."""
    plugin = service.new_plugin()
    name = type(plugin).__name__.removeprefix("Notify").lower()
    if name in ("opsgenie", "jira"):
        # Its targets are the responders of one alert.
        return [_OpsgenieAlerts(service.having(batch=True))]
    # With a host, Better Stack takes logs.
    if name == "spike" or (name == "betterstack" and not plugin.host):
        return list(map(_Unresolvable, apart(service)))
    kind = _SplunkIncidents if name == "splunk" else Incidents
    return list(map(kind, apart(service))) if _naming_option(plugin) else []


def _naming_option(plugin: NotifyBase) -> str | None:
    options: dict[str, Any] = plugin.template_args
    return next((options[at].get("alias_of", at) for at in _NAMING_OPTIONS if at in options), None)


class Incidents(Service):
    """A target that takes one change at a time, under the name of its group's incident."""

    #: The type of notification that opens an incident, or adds to one that is open.
    _opening = "warning"

    def __init__(self, target: Target) -> None:
        if target.options.get("action") not in (None, "map"):
            _log.warning(
                "%s: action= has no effect, as each group opens and resolves its own incident.",
                target.name,
            )
        super().__init__(target.having(action="map", mapping=None, status=None))
        self._option = _naming_option(self._plugin)
        # A name in the URL tells the incidents of this detector from those of another.
        self._prefix = target.options.get(self._option or "") or "streamhoi"

    def post(self, messages: Sequence[Message]) -> None:
        [message] = messages
        incident = f"{self._prefix}-{message.get('incident') or incident_of(message['text'])}"
        self._plugin = self._target.new_plugin(**{self._option: incident} if self._option else {})
        self._tell(message, incident)
        if "incident" not in message:
            self._leave("an earlier release queued this, and did not name its incident", message)

    def _tell(self, message: Message, incident: str) -> None:
        plugin = self._plugin
        title = cut(
            message.get("title", "streamhoi"), plugin.title_maxlen or plugin.body_maxlen // 4
        )
        kind = "success" if message["type"] == "disappeared" else self._opening
        self._notify(digest([message], plugin.body_maxlen - len(title)), title, kind)

    def _leave(self, why: str, message: Message) -> None:
        _log.warning("%s: %s. See to it by hand: %s", self.name, why, message["text"])


class _SplunkIncidents(Incidents):
    """A warning opens an incident only if the account is set so."""

    _opening = "failure"


class _OpsgenieAlerts(Incidents):
    """Opsgenie and Jira. Apprise finds an alert by a request's id, which a restart forgets."""

    def _tell(self, message: Message, incident: str) -> None:
        if message["type"] == "appeared":
            super()._tell(message, incident)
        else:
            self._attempt(partial(self._update, message, incident))

    @staticmethod
    def _update(message: Message, incident: str, plugin: Any) -> str | None:
        import requests

        module = sys.modules[type(plugin).__module__]
        api = getattr(module, f"{plugin.secure_protocol.upper()}_API_LOOKUP")[plugin.region_name]
        action = "close" if message["type"] == "disappeared" else "notes"
        url = f"{api}/{quote(incident, safe='')}/{action}"
        note = {"source": plugin.app_desc, "note": digest([message], plugin.body_maxlen)}
        sent, _ = plugin._fetch(requests.post, url, note, {"identifierType": "alias"})
        return None if sent else "the alert could not be updated"


class _Unresolvable(Incidents):
    """Whatever Apprise sends to it opens an incident."""

    def _tell(self, message: Message, incident: str) -> None:
        if message["type"] == "appeared":
            super()._tell(message, incident)
        else:
            self._leave("Apprise can neither update nor resolve an incident there", message)
