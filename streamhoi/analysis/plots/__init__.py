"""Pictures. Each function returns a matplotlib figure, or draws on the `ax` that it is given."""

from streamhoi.core.errors import MissingExtraError

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise MissingExtraError("A picture or a report", "plot") from error
