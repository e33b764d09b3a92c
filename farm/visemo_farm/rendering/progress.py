"""The progress bar."""

from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")


def with_bar(items: Iterable[Item], total: int, task: str, shown: bool) -> Iterable[Item]:
    from tqdm import tqdm

    return tqdm(items, task, total, unit="", disable=not shown)
