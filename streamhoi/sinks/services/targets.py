"""From a --notify URL to its targets, such as channels or addresses, each of which may fail."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from hashlib import blake2b
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from streamhoi.core.base.errors import InputError, MissingExtraError

if TYPE_CHECKING:
    from apprise import NotifyBase


@dataclass(frozen=True)
class Target:
    """What Apprise needs to reach one target. All but its `name` and `key` is secret."""

    url: str = field(repr=False)
    #: The arguments of its plugin.
    options: Mapping[str, Any] = field(repr=False)
    name: str
    #: What a checkpoint knows it by, also after a change of the URL's token.
    key: str = ""

    def plugin(self, **overrides: object) -> NotifyBase | None:
        """A new instance of Apprise's plugin, unless that refuses the options."""
        import apprise

        # Without its images, no message makes a reader fetch anything. Apprise's own retries
        # ignore Retry-After, its own timeout leaves a thread that holds up the exit, and it hides
        # the failure of an optional service.
        asset = apprise.AppriseAsset(
            app_id="streamhoi",
            app_desc="streamhoi",
            image_url_mask="",
            image_url_logo="",
            async_mode=False,
            service_timeout=0,
        )
        plain = {"retry": 0, "optional": False}
        return apprise.Apprise.instantiate({**self.options, **overrides, **plain}, asset)

    def new_plugin(self, **overrides: object) -> NotifyBase:
        """The same, for options that are known to be good."""
        plugin = self.plugin(**overrides)
        assert plugin is not None
        return plugin

    @cached_property
    def posts(self) -> int:
        """How many posts one message takes."""
        plugin = self.plugin()
        return 0 if plugin is None else len(plugin)

    def having(self, **options: object) -> Target:
        """The same with other options."""
        return replace(self, options={**self.options, **options})


def services_in(url: str) -> list[Target]:
    """Each service that `url` names, with all its targets. Apprise allows a list of URLs."""
    try:
        import apprise.utils.parse
    except ImportError as error:
        raise MissingExtraError("--notify", "notify") from error
    services = [
        Target(each, apprise.plugins.url_to_dict(each) or {}, f"{each.partition('://')[0]}://…")
        for each in apprise.utils.parse.parse_urls(url)
    ]
    if "://" not in url or not services or any(each.plugin() is None for each in services):
        raise InputError(
            "--notify: Apprise does not know this URL, or a part of it is missing. Write it "
            "like slack://TOKEN/#channel or mailtos://user:password@host. "
            "`apprise --details` lists them all, and --to takes a plain webhook."
        )
    return services


def apart(service: Target) -> list[Target]:
    """Each target of a service; or the service itself, if it does not post to them one by one."""
    for option, entries in _lists_in(service):
        if parts := _parts(service, option, entries):
            return [
                replace(parts[entry], name=_name(service, number, len(parts)), key=_key(entry))
                for number, entry in enumerate(sorted(parts, key=partial(_place, service.url)), 1)
            ]
    return [service]


def _lists_in(service: Target) -> Iterator[tuple[str, list[str]]]:
    """Each option that may list targets, and each way in which a plugin may read its entries."""
    from apprise.utils.parse import parse_list

    for name, token in service.new_plugin().template_tokens.items():
        option = token.get("map_to", name)
        if token.get("type", "").startswith("list") and (given := service.options.get(option)):
            if isinstance(given, list) and all(isinstance(each, str) for each in given):
                yield option, given
            yield option, parse_list(given, allow_whitespace=False, sort=False)
            yield option, parse_list(given, sort=False)


def _parts(service: Target, option: str, entries: list[str]) -> dict[str, Target]:
    """The service with each target alone, if those make the same posts as it does with all."""

    def without(left_out: Container[str]) -> Target:
        return service.having(**{option: [each for each in entries if each not in left_out]})

    if service.posts == len(entries) == 1:
        return {entries[0]: service}
    # An entry that adds no post is invalid, or qualifies the others. So every part keeps it.
    targets = {each for each in entries if without({each}).posts < service.posts}
    parts = {each: without(targets - {each}) for each in targets}
    whole = service.new_plugin()
    alike = all(part.posts == 1 and _is_part(part.new_plugin(), whole) for part in parts.values())
    return parts if alike and len(parts) == service.posts else {}


def _is_part(plugin: NotifyBase, whole: NotifyBase) -> bool:
    """Whether it lists no recipient that the whole lacks, as it would if an entry was misread."""
    lists = ((name, own) for name, own in vars(plugin).items() if isinstance(own, list | set))
    return all(each in (vars(whole).get(name) or ()) for name, own in lists for each in own)


def _place(url: str, entry: str) -> tuple[int, str]:
    found = re.search(rf"[/,=\s]{re.escape(entry)}([/,&?\s]|$)", unquote(url))
    return found.start() if found else 0, entry


def _name(service: Target, number: int, count: int) -> str:
    """A target may itself be a token, so it goes by its place."""
    return service.name if count == 1 else f"target {number} of {service.name}"


def _key(entry: str) -> str:
    return blake2b(entry.encode(errors="replace"), digest_size=4).hexdigest()
