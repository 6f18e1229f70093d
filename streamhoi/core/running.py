"""Feeding a detector from an iterable, plain or asynchronous."""

from collections.abc import AsyncIterable, AsyncIterator, Callable, Iterable, Iterator
from functools import partial
from typing import Any

from streamhoi.core.base.durations import parse_time
from streamhoi.core.base.errors import InputError
from streamhoi.core.consumer import Consumer, News
from streamhoi.core.events.rows import RowReader

#: An async iterable that never waits gives way to other tasks after this many events.
_EVENTS_IN_A_TURN = 256


class Runnable(Consumer[News]):
    """Gives `run` and `arun` to a detector or a matcher."""

    update: Callable[..., list[News]]
    update_many: Callable[..., list[News]]

    def run(self, events: Iterable[Any]) -> Iterator[News]:
        """Yield the changes or occurrences in some events, endless or not, and those of `flush`.

        Args:
            events: A `Batch`; or an iterable whose items are batches, tuples of the arguments of
                `update`, or mappings of them by name.
        """
        self.precompile()
        reader, update = RowReader(self._keyed), self.update
        lengths = reader.lengths
        for number, event in enumerate([events] if _is_batch(events) else events):
            try:
                if type(event) is tuple and len(event) in lengths:
                    changes = update(*event)
                elif _is_batch(event):
                    changes = take_batch(self, event)
                else:
                    changes = update(*reader.fields(event))
            except InputError as error:
                raise _placed(error, number) from None
            if changes:
                yield from changes
        yield from self.flush()

    async def arun(self, events: AsyncIterable[Any]) -> AsyncIterator[News]:
        """`run` for an async iterable, such as a websocket's messages.

        Scoring, and so each callback, runs in a worker thread while the event loop goes on. Touch
        the detector only in the body of the `async for`, or after it. If the task is cancelled,
        the detector is whole, and its next call returns the changes that were not yet yielded.

        Args:
            events: Its items are those that `run` takes.
        """
        import asyncio

        await asyncio.to_thread(self.precompile)
        reader, number = RowReader(self._keyed), 0
        async for event in events:
            try:
                if _is_batch(event):
                    await self._in_thread(partial(take_batch, self, event))
                else:
                    fields = reader.fields(event)
                    if self._buffer.takes(parse_time(fields[0], "update", self.settings.unit)[0]):
                        self.update(*fields)
                    else:
                        await self._in_thread(partial(self.update, *fields))
            except InputError as error:
                raise _placed(error, number) from None
            while self._news:
                yield self._news.pop(0)
            number += 1
            if not number % _EVENTS_IN_A_TURN:
                await asyncio.sleep(0)
        await self._in_thread(self.flush)
        while self._news:
            yield self._news.pop(0)

    async def _in_thread(self, call: Callable[[], list[News]]) -> None:
        """Keep the changes of `call` as news. A thread cannot be cancelled, so it is waited for."""
        import asyncio

        def keep_news() -> None:
            self._news = call()

        work = asyncio.ensure_future(asyncio.to_thread(keep_news))
        try:
            await asyncio.shield(work)
        except asyncio.CancelledError:
            await asyncio.wait([work])
            raise


def take_batch(detector: Runnable[News], batch: Any) -> list[News]:
    """Give a detector the events of a source's `Batch`, and the time that it says has come."""
    changes = []
    if len(batch):
        keyed = detector.keyed
        if (batch.keys is not None) != keyed:
            raise InputError(
                "Events with keys need a KeyedDetector or templates with keys, and those without "
                "need a Detector or templates with none."
            )
        if batch.values is not None:
            raise InputError("This source gives values, not events. Wrap it in transformed().")
        keys = [batch.keys] if keyed else []
        changes += detector.update_many(batch.times, batch.symbols, *keys, batch.contexts)
    if batch.until is not None:
        changes += detector.advance(batch.until)
    return changes


def _is_batch(item: object) -> bool:
    """The core cannot import the sources' `Batch`, so it goes by the fields."""
    return hasattr(type(item), "until") and hasattr(item, "symbols")


def _placed(error: InputError, number: int) -> InputError:
    return type(error)(f"events[{number}]: {str(error).removeprefix('update: ')}")
