"""The client that every service uses. A reply is cached only once its service's parser has accepted it."""

import re
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Generic, Self, TypeVar

from siteamp_geo import progress
from siteamp_geo.errors import InputError
from siteamp_geo.language import mark, tr
from siteamp_geo.services.web.cache import Cache, Entry
from siteamp_geo.services.web.faults import BadReplyError, NotCachedError, ServiceError
from siteamp_geo.services.web.mirror import Mirror
from siteamp_geo.services.web.transport import Transport

T = TypeVar("T")
_ABSENCE_DAYS = 30  # for which "nothing there" is believed
_PATIENCE = 8  # failures in a row, after which a service is left alone
_UNPROVEN = 16  # answers of "nothing there", after which the witness is asked
_WEB_PAGE = re.compile(rb"\W*<(?:[^>]*>\s*<){0,3}(?:!doctype html|html|head|body)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Form(Generic[T]):
    """A kind of reply. `parse` raises anything at all if a body is not of that kind."""

    parse: Callable[[bytes], T]
    megabytes: float
    threads: int = 1
    retries: int = 3
    page_means_absent: bool = False  # the service answers with a web page where others say 404
    permanent: bool = False  # what has come is never asked for again


@dataclass(frozen=True)
class Reply(Generic[T]):
    """A `value`, or an `error`, or neither if the service has nothing at that address."""

    address: str
    value: T | None = None
    error: ServiceError | None = None
    date: str = ""
    digest: str = ""
    cached: bool = False

    @property
    def absent(self) -> bool:
        return self.value is None and self.error is None

    def needed(self) -> T:
        if self.value is None:
            raise self.error or ServiceError(
                mark("The server has nothing at that address (HTTP status 404).")
            )
        return self.value


def _in_threads(jobs: Iterable[Callable[[], T]], threads: int) -> Iterator[T]:
    """The jobs' results, in order. The threads are daemons, so Ctrl-C need not wait for a silent server."""

    def work(job: Callable[[], T], future: Future[T]) -> None:
        try:
            future.set_result(job())
        except BaseException as error:
            future.set_exception(error)

    def result(future: Future[T]) -> T:
        while not wait([future], 0.2).done:  # on Windows, an endless wait is deaf to Ctrl-C
            pass
        return future.result()

    running: deque[Future[T]] = deque()
    for job in jobs:
        running.append(Future())
        threading.Thread(target=copy_context().run, args=(work, job, running[-1]), daemon=True).start()
        if len(running) == threads:
            yield result(running.popleft())
    yield from map(result, running)


def _parsed(address: str, entry: Entry, form: Form[T]) -> Reply[T]:
    if entry.body is None:
        return Reply(address, date=entry.date)
    if _WEB_PAGE.match(entry.body[:1024]):
        if form.page_means_absent:
            return Reply(address, date=entry.date)
        raise BadReplyError(
            mark("A web page came in place of the data. The service may be under maintenance.")
        )
    try:
        return Reply(address, form.parse(entry.body), date=entry.date, digest=entry.digest)
    except (MemoryError, ServiceError):
        raise
    except Exception:
        raise BadReplyError(mark("The reply is incomplete, or not in the layout that is expected.")) from None


class Client:
    """Use it in a `with` block. `offline` uses the cache alone, and `refresh` asks again for what it holds."""

    def __init__(
        self,
        *,
        mirror: str | None = None,
        offline: bool = False,
        refresh: bool = False,
        cache: Path | None = None,
    ) -> None:
        if offline and refresh:
            raise InputError(tr("--offline cannot be combined with --refresh or --check."))
        self.mirror, self.cache = Mirror.named(mirror), Cache(cache)
        self.offline, self.refresh = offline, refresh
        self._transport = Transport(self.mirror)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._transport.close()

    def _recall(self, address: str, form: Form[T]) -> Reply[T] | None:
        if (self.refresh and not form.permanent) or not (entry := self.cache.read(address)):
            return None
        if entry.body is None and not self.offline and (self.refresh or entry.days > _ABSENCE_DAYS):
            return None
        try:
            return replace(_parsed(address, entry, form), cached=True)
        except ServiceError:
            return None

    def _download(self, address: str, form: Form[T], task: str = "") -> Reply[T]:
        if self.offline:
            missed = NotCachedError(mark("It is not in the cache. Run once without --offline."))
            return Reply(address, error=missed)
        try:
            body = self._transport.download(
                address,
                limit=int(form.megabytes * 2**20),
                retries=form.retries,
                advance=lambda share: progress.advance(task, round(share, 2)) if task else None,
            )
            reply = _parsed(address, entry := Entry(body, time.time()), form)
        except ServiceError as error:
            return Reply(address, error=error)
        if not reply.absent:
            self.cache.write(address, entry)
        return reply

    def get(self, address: str, form: Form[T], task: str = "") -> Reply[T]:
        """One reply, with the progress of its download shown as `task`. An absence is not cached."""
        return next(
            _in_threads([lambda: self._recall(address, form) or self._download(address, form, task)], 1)
        )

    def probe(self, address: str, form: Form[T]) -> Reply[T]:
        """One reply from the service itself, whatever the cache holds."""
        return next(_in_threads([partial(self._download, address, form)], 1))

    def _replies(self, addresses: Sequence[str], form: Form[T]) -> Iterator[Reply[T]]:
        failures: list[ServiceError] = []

        def ask(address: str) -> Reply[T]:
            if recalled := self._recall(address, form):
                return recalled
            if len(recent := failures[:]) >= _PATIENCE:
                return Reply(address, error=recent[-1])
            return self._download(address, replace(form, retries=0) if len(recent) > 1 else form)

        for reply in _in_threads((partial(ask, address) for address in addresses), form.threads):
            if reply.error:
                failures.append(reply.error)
                del failures[:-_PATIENCE]
            elif not reply.cached:
                failures.clear()
            yield reply

    def each(
        self, addresses: Sequence[str], form: Form[T], *, task: str, witness: str | None = None
    ) -> Iterator[Reply[T]]:
        """A reply for each address of one data set, though not in their order.

        A data set that was withdrawn also answers 404. So an absence is believed, and cached, only if some
        other address gives data: one of these, or else the `witness`, which is known to have some.
        """
        doubted: list[Reply[T]] = []
        alive = False

        def vouched() -> bool:
            return witness is not None and self.probe(witness, form).value is not None

        def believed() -> Iterator[Reply[T]]:
            while doubted:
                self.cache.write(doubted[-1].address, Entry(None, time.time()))
                yield doubted.pop()

        for reply in progress.track(self._replies(addresses, form), task, len(addresses)):
            if reply.absent and not reply.cached:
                doubted.append(reply)
                alive = alive or (len(doubted) == _UNPROVEN and vouched())
            else:
                alive = alive or (reply.value is not None and (witness is None or not reply.cached))
                yield reply
            if alive:
                yield from believed()
        if doubted and vouched():
            yield from believed()
        gone = ServiceError(mark("The server has none of the data. It may have been moved or withdrawn."))
        yield from (Reply(reply.address, error=gone) for reply in doubted)
