"""`--config FILE.toml`, which can hold any flag."""

import difflib
import tomllib
from pathlib import Path
from typing import Any

import click

from streamhoi.core.base.errors import InputError


def _load(ctx: click.Context, _: click.Parameter, path: Path | None) -> None:
    if path is None:
        return
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct it.") from None
    parameters = _parameters(ctx.command)
    elsewhere = _known_elsewhere(ctx) if not _spellings(table) <= parameters.keys() else set()
    defaults = {}
    for name, value in table.items():
        spelling = name.replace("_", "-")
        if parameter := parameters.get(spelling):
            defaults[str(parameter.name)] = _as_typed(parameter, value)
        elif spelling not in elsewhere:
            near = difflib.get_close_matches(spelling, parameters, n=1)
            cure = f"Did you mean {near[0]!r}?" if near else f"See `{ctx.command_path} --help`."
            raise InputError(f"{path}: {name!r} is not an option. {cure}")
    ctx.default_map = defaults


def _spellings(table: dict[str, Any]) -> set[str]:
    return {name.replace("_", "-") for name in table}


def _parameters(command: click.Command) -> dict[str, click.Parameter]:
    return {
        spelling.removeprefix("--"): parameter
        for parameter in command.params
        for spelling in parameter.opts
        if parameter.expose_value
    }


def _known_elsewhere(ctx: click.Context) -> set[str]:
    """The other commands' flags, so that one file can serve them all."""
    group = ctx.find_root().command
    if not isinstance(group, click.Group):
        return set()
    commands = (group.get_command(ctx, name) for name in group.list_commands(ctx))
    return {spelling for command in commands if command for spelling in _parameters(command)}


def _as_typed(parameter: click.Parameter, value: object) -> str | list[str]:
    """The value as it would be typed, so that it passes the same checks."""
    if isinstance(value, dict):
        items = [f"{name}={_text(item)}" for name, item in value.items()]
    else:
        items = [_text(item) for item in (value if isinstance(value, list) else [value])]
    return items if parameter.multiple or parameter.nargs == -1 else ",".join(items)


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


config_option = click.option(
    "--config",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE.toml",
    is_eager=True,
    expose_value=False,
    callback=_load,
    help="Read any of these options from a file. Flags override it.",
)
