"""Pictures. Each function returns a matplotlib figure, or draws on the `ax` that it is given.

It may import tuning/, the files of analysis/, and whatever they may.
"""

from streamhoi.core.base.errors import MissingExtraError

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise MissingExtraError("A picture or a report", "plot") from error
