"""A source that is made from another."""

from collections.abc import Mapping

from streamhoi.core.base.coded import Symbol
from streamhoi.sources.base.source import Batch, Source


class Wrapper(Source):
    """Leaves all but its batches and its position to `source`."""

    def __init__(self, source: Source) -> None:
        self._source = source

    @property
    def healthy(self) -> bool:  # type: ignore[override]
        return self._source.healthy

    @property
    def stuck(self) -> bool:  # type: ignore[override]
        return self._source.stuck

    def commit(self) -> None:
        self._source.commit()

    def in_silence(self, batch: Batch) -> Batch:
        return self._source.in_silence(batch)

    def progress(self) -> float | None:
        return self._source.progress()

    def behind(self) -> int | None:
        return self._source.behind()

    def assumptions(self) -> list[str]:
        return self._source.assumptions()

    def labels(self) -> Mapping[Symbol, str]:
        return self._source.labels()

    def close(self) -> None:
        self._source.close()
