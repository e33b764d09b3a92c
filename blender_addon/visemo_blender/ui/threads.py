"""Work that must not block Blender, on threads that last no longer than it does."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")


def start(work: Callable[[], Result]) -> Future[Result]:
    pool = ThreadPoolExecutor(1, thread_name_prefix=__name__)
    future = pool.submit(work)
    pool.shutdown(wait=False)  # so that its thread ends with the work
    return future


def finish_all() -> None:
    for thread in threading.enumerate():
        if thread.name.startswith(__name__):
            thread.join()
