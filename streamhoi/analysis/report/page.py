"""A report as HTML."""

from collections.abc import Mapping, Sequence
from importlib.resources import files

from streamhoi import __version__
from streamhoi.analysis.report.findings import findings
from streamhoi.analysis.report.groups import list_groups
from streamhoi.analysis.report.markup import caution, facts, moment, prose, section, text
from streamhoi.analysis.report.past import Past
from streamhoi.analysis.report.pictures import Drawn, draw
from streamhoi.analysis.report.tuples import list_tuples
from streamhoi.core.base.settings import Settings
from streamhoi.core.events.intake import Stats
from streamhoi.presentation.words import rough_duration

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def render(
    title: str,
    past: Past,
    closer_looks: Sequence[Drawn],
    *,
    flags: Mapping[str, str],
    assumptions: Sequence[str],
    skipped: int | None,
) -> str:
    """The page. `flags` say how the input was read, and so many of its rows were `skipped`."""
    settings, stats, covered = past.settings, past.stats, ""
    tiles = {"groups": f"{len(past.graph.components()):,}"}
    if not settings.whole_groups:
        tiles["hyperedges"] = f"{len(past.graph):,}"
    if settings.span:
        tiles["still standing"] = f"{past.standing:,}"
    tiles["events"] = f"{stats.read:,}"
    if stats.first_time is not None and stats.last_time is not None:
        tiles["span of time"] = rough_duration(stats.last_time - stats.first_time)
        covered = f"<p>From {past.time(stats.first_time)} to {past.time(stats.last_time)}</p>"
    found = "".join(f"<p>{prose(each)}</p>" for each in findings(past, skipped))
    warned = "".join(caution(past.with_numbers(each)) for each in past.warnings)
    listing = "".join((list_groups if settings.whole_groups else list_tuples)(past))
    assumed = "".join(f"<p>Assumed: {text(each)}.</p>" for each in assumptions)
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{text(title)} · streamhoi</title>
<style>{files(__package__).joinpath("page.css").read_text("utf-8")}</style>
<header><p>streamhoi {__version__}</p><h1>{text(title)}</h1>{covered}</header>
<section class="findings"><h2>Findings</h2>{found}{"".join(map(caution, past.gaps))}</section>
{section("Warnings", warned) if warned else ""}
{facts(tiles, "tiles")}
{"".join(map(_figure, draw(past)))}
{section("Groups and their evidence", listing)}
{"".join(map(_figure, closer_looks))}
{section("Settings", _facts({**_settings(settings), **flags}))}
{section("Input", _facts(_input(stats, skipped)) + assumed)}
</html>
"""


def _facts(items: Mapping[str, str]) -> str:
    return facts({name: text(value, 2_000) for name, value in items.items()}, "facts")


def _settings(settings: Settings) -> dict[str, str]:
    options = settings.to_dict()
    scoring = options.pop("scoring") | {
        "base": f"{settings.scoring.base:g}".replace("2.71828", "e")
    }
    del options["limits"]
    if settings.whole_groups:
        options["within"] = options["within"] or "chosen from the events"
    return {
        name: ", ".join(map(str, value)) if isinstance(value, list) else str(value).lower()
        for name, value in (options | scoring).items()
    }


def _input(stats: Stats, skipped: int | None) -> dict[str, str]:
    counts = {name: getattr(stats, name) for name in ("read", "late", "wild", "duplicates")}
    counts["skipped rows"] = skipped
    ends = {"first event": stats.first_time, "last event": stats.last_time}
    return {
        **{name: f"{count:,}" for name, count in counts.items() if count is not None},
        **{end: moment(at, stats) for end, at in ends.items() if at is not None},
    }


def _figure(picture: Drawn) -> str:
    caption = f"<h2>{text(picture.heading)}</h2><p>{prose(picture.caption)}</p>"
    return f'<section class="picture">{caption}{picture.image}</section>\n'
