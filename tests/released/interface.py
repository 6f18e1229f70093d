"""What programs can rely on: names, arguments, flags, routes, and the fields of records.

`python -m tests.released.interface` pins those of a new release. Never rewrite an old one's.
"""

import inspect
import json
import re
import threading
from importlib import import_module
from pathlib import Path

import click

import streamhoi
from streamhoi import Group, Sources, simulate
from streamhoi.cli import main
from streamhoi.core.base.settings import DetectorOptions
from streamhoi.presentation.formats import csv_lines
from streamhoi.sinks import KnownGroups
from streamhoi.web.routes import Routes

HERE = Path(__file__).parent


def exported():
    """Each module that has an `__all__`, with the names in it."""
    package = Path(streamhoi.__file__).parent
    for path in sorted(package.rglob("*.py")):
        if re.search("^__all__", path.read_text(), re.MULTILINE):
            parts = path.relative_to(package.parent).with_suffix("").parts
            module = ".".join(parts).removesuffix(".__init__")
            yield module, sorted(import_module(module).__all__)


def names(modules):
    """The names that each module has, and the attributes and arguments of a package's."""
    found = {"options": sorted(DetectorOptions.__annotations__)}
    for path, offered in modules.items():
        module = import_module(path)
        found[path] = [name for name in offered if hasattr(module, name)]
        if hasattr(module, "__path__") or "integrations" in path:
            for name in found[path]:
                found |= _described(f"{path}.{name}", getattr(module, name))
    return found


def _described(name, value):
    found = {}
    if inspect.isclass(value):
        ours = [kind for kind in value.__mro__ if kind.__module__.startswith("streamhoi")]
        public = sorted({each for kind in ours for each in vars(kind) if each[0] != "_"})
        found[name] = public
        for each in public:
            if inspect.isroutine(method := getattr(value, each)):
                found |= _described(f"{name}.{each}", method)
        value = value.__init__
    if inspect.isfunction(value) or inspect.ismethod(value):
        parameters = inspect.signature(value).parameters.values()
        found[f"{name}()"] = sorted(
            each.name if each.kind is each.KEYWORD_ONLY else f"{position}:{each.name}"
            for position, each in enumerate(parameters)
            if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        )
    return found


def flags():
    """Each command's flags, and each value of those that take one of a few."""
    found, context = {}, click.Context(main)
    for name in main.list_commands(context):
        found[f"streamhoi {name}"] = sorted(
            flag + choice
            for parameter in main.get_command(context, name).params
            for flag in parameter.opts
            for choice in ["", *(f"={each}" for each in getattr(parameter.type, "choices", ()))]
        )
    return found


def routes():
    app = Routes(None, "", threading.Event()).app()
    return {"routes": sorted(each.path for each in app.routes if "." not in each.path)}


def fields():
    """The fields of each kind of record, in their order, as JSON and as CSV."""
    groups = [Group((0, 1, 2), rate=5, end=15), Group(range(4), rate=5, start=15, end=35)]
    feed, found = simulate(60, [Sources(12)], groups, seed=7), {}
    dates = (feed.times * 1e9).astype("M8[ns]")
    events = {"plain": (feed.times, feed.symbols), "full": (dates, feed.symbols)}
    questions = {
        "dt, plain": {"dt": "3ms"},
        "dt, full": {"dt": "3ms", "key": "k"},
        "within, plain": {"within": "3ms"},
        "within, full": {"within": "3ms", "max_lag": "9ms", "key": "k"},
    }
    for question, options in questions.items():
        kind = question.split()[-1]
        contexts = (feed.times // 2).astype(int) if kind == "full" else None
        detector = streamhoi.Detector(window="10s", on_warning=lambda message: None, **options)
        recording = streamhoi.Recording(on_warning=lambda message: None, **options)
        recording.add(*events[kind], contexts)
        records = {"edge": recording.hypergraph().edges[0]}
        records |= {each.type: each for each in detector.update_many(*events[kind], contexts)}
        for name, record in sorted(records.items()):
            if kind == "full":
                [record] = KnownGroups([(0, 1)]).mark([record])
            found[f"JSON of {name}, {question}"] = list(record.to_dict())
            header = csv_lines([record], first=True).splitlines()[0]
            found[f"CSV of {name}, {question}"] = header.split(",")
        if "within" in options:
            found[f"JSON of occurrence, {kind}"] = list(recording.occurrences((0, 1))[0].to_dict())
    return found


def interface(modules):
    return names(modules) | flags() | routes() | fields()


if __name__ == "__main__":
    modules = dict(exported())
    pinned = {"modules": list(modules)} | interface(modules)
    lines = [f"{json.dumps(name)}: {json.dumps(items)}" for name, items in pinned.items() if items]
    (HERE / f"interface-{streamhoi.__version__}.json").write_text(
        "{\n" + ",\n".join(lines) + "\n}\n"
    )
