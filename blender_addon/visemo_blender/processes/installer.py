"""Installs the `visemo` command into a new venv, so that a failure leaves the last one working."""

import os
import re
import secrets
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from visemo import VisemoError
from visemo.os_compat import OWN_GROUP, VENV_BIN, VENV_SITE, kill_group, terminal_line

from . import command
from .command import ADDON, DONE_FILE, Job, text_of
from .pip_process import NEXT_RUN

GIGABYTES = 4  # free; it takes 2, and its downloads need room for a while
NO_NETWORK = "the package index cannot be reached; check the network"
# From what pip prints to the cause.
CAUSES = {
    r"No space left|not enough space|quota exceeded": "the disk is full",
    r"CERTIFICATE_VERIFY_FAILED": "the package index's certificate is not trusted",
    r"(?s)connection broken by.*(No matching distribution|ResolutionImpossible)": NO_NETWORK,
    r"Max retries exceeded|TimeoutError:|incomplete-download": NO_NETWORK,
}
_PACKAGE = re.compile(r"^Collecting ([\w.-]+)", re.M)
_BYTES = re.compile(r"^Progress (\d+) of ([1-9]\d*)", re.M)


def _package() -> Path:
    """The wheel that came with the add-on, or else the clone that it runs from."""
    return next(ADDON.glob("wheels/visemo-*.whl"), ADDON.parent.parent)


def _commands(folder: Path) -> tuple[list[str], list[str]]:
    """One makes the venv, and the other fills it."""
    # Debian's Python cannot put pip into a venv, so ours runs straight from its wheel.
    pip = list(ADDON.glob("installer/pip-*.whl"))
    make = [sys.executable, "-m", "venv", str(folder), *["--without-pip"] * len(pip)]
    # -I, or pip would count the packages on Blender's PYTHONPATH as installed.
    python = folder / VENV_BIN / "python", "-I", "-u", "-Xutf8"
    fill = *python, ADDON / "processes/pip_process.py", _package(), DONE_FILE, *pip
    return make, list(map(str, fill))


def install_line() -> str:
    """The line that installs the same, for those who would rather use a terminal."""
    return terminal_line(*_commands(command.HOME / "venv"))


def _failure(cause: object) -> VisemoError:
    return VisemoError(f"The visemo command was not installed: {cause}")


def _cause_in(log: str) -> str:
    log = log.rpartition(NEXT_RUN)[2]
    for sign, cause in CAUSES.items():
        if re.search(sign, log):
            return cause
    if lacking := re.search(r"(?:distribution found for|Cannot install) ([\w.-]+)", log):
        return f"this machine has no wheel of {lacking[1]}"
    errors = re.findall(r"(?:ERROR|(?<!CalledProcess)Error): (.+)", log)
    return errors[-1] if errors else "pip stopped without a reason"


def _new_folder() -> Path:
    home = command.HOME
    try:
        home.mkdir(parents=True, exist_ok=True)
        if shutil.disk_usage(home).free < GIGABYTES << 30:
            raise _failure(f"it needs {GIGABYTES} GB free in {home}")
        (folder := home / f"venv-{secrets.token_hex(4)}").mkdir()
        return folder
    except OSError as error:
        raise _failure(f"{home} cannot be written: {error.strerror}") from None


class InstallJob(Job):
    def _start(self, arguments: Sequence[object]) -> None:
        self._venv = _new_folder()
        # Inside the venv, so that pip's downloads go with it.
        (scratch := self._venv / "downloads").mkdir()
        try:
            make, fill = _commands(self._venv)
            made = subprocess.run(make, capture_output=True, errors="replace")
            if made.returncode:
                raise _failure(_cause_in(made.stdout + made.stderr))
            self._run(fill, env=os.environ | {"TMPDIR": str(scratch)}, **OWN_GROUP)
        except VisemoError:
            self._discard()
            raise

    def _discard(self) -> None:
        if not (self._venv / DONE_FILE).exists():
            shutil.rmtree(self._venv, ignore_errors=True)

    @property
    def progress(self) -> str:
        log = text_of(self._out).rpartition(NEXT_RUN)[2]
        if "Successfully installed" in log:
            return "Checking"
        if listed := log.partition("Installing collected packages:")[2]:
            unpacked = list(self._venv.glob(f"{VENV_SITE}/*.dist-info"))
            return f"Unpacking {len(unpacked)} of {len(listed.split(','))}"
        if not (packages := list(_PACKAGE.finditer(log))):
            return "Starting"
        # pip first reads what each package needs, and only then fetches the large files.
        before, _, last = log.rpartition("Downloading ")
        if before and "Collecting" not in last and (counts := _BYTES.findall(last)):
            done, size = map(int, counts[-1])
            return f"Downloading {last.partition('-')[0]} {done / size:.0%}"
        return f"Finding {packages[-1][1]}"

    def cancel(self) -> None:
        kill_group(self._process)
        self._process.wait()
        self._discard()

    def result(self) -> str:
        self._process.wait()
        log = text_of(self._err)
        self._folder.cleanup()
        self._discard()
        if not self._venv.exists():
            raise _failure(_cause_in(log))
        return str(self._venv)
