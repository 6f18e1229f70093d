"""Events as plain lists, to compare."""

import json
import warnings

import numpy as np

from streamhoi.sources import Reading, open_source, read_events

S = 10**9


def listed(batch):
    """(nanoseconds, symbol) for each event, and its context and key if there are any."""
    columns = [batch.times.view(np.int64), batch.symbols, batch.contexts, batch.keys]
    return list(zip(*(column.tolist() for column in columns if column is not None), strict=True))


def read(paths, on_bad=None, **options):
    return listed(read_events(paths, Reading(**options), on_bad))


def drain(source):
    with source:
        return [event for batch in source.batches() for event in listed(batch)]


def assumed(paths, **options):
    source = open_source(paths, Reading(**options))
    drain(source)
    return "\n".join(source.assumptions())


def labels(paths, **options):
    source = open_source(paths, Reading(**options))
    drain(source)
    return source.labels()


def warned(paths, **options):
    """The warnings that reading gives, as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        read(paths, **options)
    return "\n".join(str(warning.message) for warning in caught)


def as_lines(messages):
    return "".join(json.dumps(message) + "\n" for message in messages)


def ns(date):
    return int(np.datetime64(date, "ns").astype(np.int64))
