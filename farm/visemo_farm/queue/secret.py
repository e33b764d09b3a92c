"""Keeps the queue's password out of process lists."""

import os
import sys
from urllib.parse import urlsplit

REDIS_VARIABLE = "VISEMO_REDIS"


def hide_from_process_list(url: str) -> None:
    """If the URL was typed with its password, start again with it in the environment."""
    has_password = "@" in url or "password" in urlsplit(url).query
    words = list(sys.orig_argv)
    typed = [at for at, word in enumerate(words) if word in ("--redis", f"--redis={url}")]
    if has_password and typed and os.name == "posix":
        for at in reversed(typed):
            del words[at : at + 1 + (words[at] == "--redis")]
        os.execve(sys.executable, words, os.environ | {REDIS_VARIABLE: url})
