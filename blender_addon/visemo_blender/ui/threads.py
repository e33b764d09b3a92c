"""Work that must not block Blender, on threads that last no longer than it does."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")

_running: dict[ThreadPoolExecutor, Future[Any]] = {}


def start(work: Callable[[], Result]) -> Future[Result]:
    for pool in [pool for pool, future in _running.items() if future.done()]:
        pool.shutdown()
        del _running[pool]
    pool = ThreadPoolExecutor(1, thread_name_prefix="visemo")
    future = pool.submit(work)
    pool.shutdown(wait=False)  # so that its thread ends with the work
    _running[pool] = future
    return future


def finish_all() -> None:
    while _running:
        _running.popitem()[0].shutdown()
