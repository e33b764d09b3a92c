"""The options that name a farm."""

from typing import Any

import click

from visemo.shots.local import STORAGE_VARIABLE, find_storage

from ..queue.secret import REDIS_VARIABLE, hide_from_process_list
from .options import PATH, together


def _hidden(_context: Any, _option: Any, url: str | None) -> str | None:
    if url:
        hide_from_process_list(url)
    return url


farm_options = together(
    click.option(
        "--storage",
        type=PATH,
        callback=lambda _context, _option, path: find_storage(path),
        help=f"The shared folder.  [default: ${STORAGE_VARIABLE}, or the local farm's]",
    ),
    click.option(
        "--redis",
        envvar=REDIS_VARIABLE,
        is_eager=True,
        callback=_hidden,
        metavar="URL",
        help=f"The workers' queue.  [default: ${REDIS_VARIABLE}, or the local farm's]",
    ),
)
