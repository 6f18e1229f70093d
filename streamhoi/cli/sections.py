"""Help in which a long list of flags is parted by headings."""

import sys

import click

#: The heading that begins at each of these flags.
_HEADINGS = {
    "--within": "Detection",
    "--dt": "Detection",
    "--templates": "Matching",
    "--to": "Output",
    "--checkpoint": "Running",
    "--serve": "Live page",
    "--time": "Input",
    "--from": "Kafka",
    "--config": "General",
}
_IN_ASCII = str.maketrans({"Δ": "d", "ε": "epsilon", "→": "->", "…": "...", "×": "x", "±": "+-"})


class _PlainFormatter(click.HelpFormatter):
    def getvalue(self) -> str:
        text = super().getvalue()
        try:
            text.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
        except UnicodeEncodeError:
            return text.translate(_IN_ASCII)
        return text


class PlainContext(click.Context):
    """Makes help that can be read where the output is not Unicode."""

    formatter_class = _PlainFormatter


class SectionedCommand(click.Command):
    """A command whose flags are listed under headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        heading = "Options"
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                heading = _HEADINGS.get(parameter.opts[0], heading)
                sections.setdefault(heading, []).append(row)
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)
