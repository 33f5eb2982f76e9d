"""How running work speaks to whoever started it. Without a listener it is silent."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Protocol, TypeVar

T = TypeVar("T")


class Listener(Protocol):
    def progress(self, task: str, fraction: float) -> None: ...

    def message(self, level: str, text: str) -> None: ...


@dataclass
class _Reached:
    """The furthest that the work has been said to be. Its threads share it."""

    fraction: float = 0.0
    in_whole: bool = False


_reached: ContextVar[_Reached | None] = ContextVar("reached", default=None)
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_span: ContextVar[tuple[float, float]] = ContextVar("span", default=(0.0, 1.0))


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send the progress and messages of the enclosed work to `listener`. Its fractions never fall."""
    token, start = _listener.set(listener), _reached.set(_Reached())
    try:
        yield
    finally:
        _listener.reset(token)
        _reached.reset(start)


@contextmanager
def whole(done: str) -> Iterator[None]:
    """One piece of work, whose progress starts afresh, and which ends with the task `done`.

    Within another it is only a step, and its end is not announced.
    """
    if (outer := _reached.get()) and outer.in_whole:
        yield
        return
    token = _reached.set(_Reached(in_whole=True))
    try:
        yield
        advance(done, 1)
    finally:
        _reached.reset(token)


def say(level: str, text: str) -> None:
    if (listener := _listener.get()) is not None:
        listener.message(level, text)


def advance(task: str, fraction: float) -> None:
    """Report that `task` begins, `fraction` of the way through the current part of the work."""
    if (listener := _listener.get()) is not None:
        start, end = _span.get()
        reached = _reached.get() or _Reached()
        reached.fraction = max(reached.fraction, start + (end - start) * fraction)
        listener.progress(task, reached.fraction)


@contextmanager
def part(start: float, end: float) -> Iterator[None]:
    """Map the progress of the enclosed work onto this share of the whole."""
    low, high = _span.get()
    token = _span.set((low + (high - low) * start, low + (high - low) * end))
    try:
        yield
    finally:
        _span.reset(token)


def track(items: Iterable[T], task: str, total: int) -> Iterator[T]:
    """Yield `items`, reporting at most a hundred steps."""
    every = max(1, total // 100)
    for index, item in enumerate(items):
        if index % every == 0:
            advance(task, index / max(total, 1))
        yield item
