"""One function over many chunks: on this machine's threads, or on a Dask cluster."""

import itertools
import logging
import os
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from functools import partial
from typing import Any, TypeVar

from siteamp_geo.errors import ClusterError
from siteamp_geo.language import current, sentences, tr, use_language
from siteamp_geo.version import __version__

Key = TypeVar("Key")
Task = TypeVar("Task")
Answer = TypeVar("Answer")
_CONNECT, _PATIENCE = 8, 60  # s: to reach a scheduler or a first worker, and for a lost cluster to come back


def _on_threads(
    function: Callable[[Task], Answer], tasks: Iterator[tuple[Key, Task]], workers: int
) -> Iterator[tuple[Key, Answer]]:
    pool = futures.ThreadPoolExecutor(workers)
    running: dict[futures.Future[Answer], Key] = {}
    try:
        while True:
            running |= {
                pool.submit(function, task): key
                for key, task in itertools.islice(tasks, 2 * workers - len(running))
            }
            if not running:
                return
            for done in futures.wait(
                running, 0.5, futures.FIRST_COMPLETED
            ).done:  # a timeout lets Ctrl-C in on Windows
                yield running.pop(done), done.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _speaking(language: str, function: Callable[[Task], Answer], task: Task) -> Answer:
    """Neither a thread nor a worker inherits the language."""
    with use_language(language):
        return function(task)


def _guarded(version: str, function: Callable[[Task], Answer], task: Task) -> Answer:
    """Runs on a worker, which may have joined after the first check."""
    if version != __version__:
        raise ClusterError(
            tr(
                "A worker has siteamp_geo {theirs}, but this computer has {ours}. Install the same version on all.",
                theirs=__version__,
                ours=version,
            )
        )
    return function(task)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError(
            tr('--scheduler needs Dask. Install it with: pip install "dask[distributed]"')
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            client = Client(address, timeout=_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(
            tr(
                "No Dask scheduler answers at {address} ({reason}). Check the address, and that it runs.",
                address=address,
                reason=str(error).splitlines()[0],
            )
        ) from None
    try:
        client.wait_for_workers(1, timeout=_CONNECT)
        client.get_versions(check=True)
        client.run(_speaking, current(), partial(_guarded, __version__, bool), 0)
    except Exception as error:  # whatever a worker raises comes back as it is
        client.close()
        if isinstance(error, ClusterError):
            raise
        problem = (
            tr("The cluster at {address} has no workers.", address=address)
            if isinstance(error, TimeoutError)
            else tr(
                "The cluster at {address} does not match this computer ({reason}).",
                address=address,
                reason=error,
            )
        )
        raise ClusterError(
            sentences(problem, tr("Start workers with the same versions of siteamp_geo, Dask and Python."))
        ) from None
    return client


def _on_cluster(
    function: Callable[[Task], Answer], tasks: Iterator[tuple[Key, Task]], address: str
) -> Iterator[tuple[Key, Answer]]:
    client = _connect(address)
    from distributed import KilledWorker, wait

    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    running: dict[Any, Key] = {}
    alive = time.monotonic()
    try:
        while True:
            threads = sum(client.nthreads().values())
            alive = time.monotonic() if threads else alive
            if time.monotonic() - alive > _PATIENCE:
                raise ClusterError(
                    tr(
                        "The cluster at {address} has lost all its workers. Restart them, and run the command again.",
                        address=address,
                    )
                )
            for key, task in itertools.islice(tasks, max(3 * max(threads, 1) - len(running), 0)):
                running[client.submit(_guarded, __version__, function, task, pure=False)] = key
            if not running:
                return
            try:
                with client.as_current():
                    finished = wait(list(running), 2, "FIRST_COMPLETED").done
            except TimeoutError:
                continue
            for done in finished:
                try:
                    answer = done.result(_CONNECT)
                except TimeoutError:  # its worker died with the result, and it is being computed again
                    continue
                yield running.pop(done), answer
    except (KilledWorker, futures.CancelledError, OSError, AttributeError) as error:
        raise ClusterError(
            tr(
                "The cluster at {address} failed during the run ({reason}). Check it, and run the command again.",
                address=address,
                reason=error,
            )
        ) from None
    finally:
        client.close()


def run_chunks(
    function: Callable[[Task], Answer],
    tasks: Iterable[tuple[Key, Task]],
    workers: int | None,
    scheduler: str | None,
) -> Iterator[tuple[Key, Answer]]:
    """Yield each task's key and answer as it finishes. Only a few tasks exist at a time.

    A task holds all its data, since a cluster's workers share no disk with this computer.
    """
    function = partial(_speaking, current(), function)
    if scheduler:
        return _on_cluster(function, iter(tasks), scheduler)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _on_threads(function, iter(tasks), workers or cores or 1)
