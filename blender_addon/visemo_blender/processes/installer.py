"""Installs the `visemo` command into a new venv, so that a failure leaves the last one working."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from visemo import VisemoError

from . import command
from .command import ADDON, BIN, DONE_FILE, SITE, Job, text_of

GIGABYTES = 3  # free; it takes 2, and its downloads need room for a while
PYTHON = "{}.{}".format(*sys.version_info)
NO_NETWORK = "the package index cannot be reached; check the network"
NO_BPY = f"Blender's module, bpy, has no release for Python {PYTHON} on this system"
# From what pip prints to the cause. Without a network it finds no bpy either, so the order counts.
CAUSES = {
    r"No space left|not enough space|quota exceeded": "the disk is full",
    r"CERTIFICATE_VERIFY_FAILED": "the package index's certificate is not trusted",
    r"(?s)connection broken by.*(No matching distribution|ResolutionImpossible)": NO_NETWORK,
    r"Max retries exceeded|TimeoutError:|incomplete-download": NO_NETWORK,
    r"No matching distribution found for bpy|requires a different Python": NO_BPY,
}
_PACKAGE = re.compile(r"^Collecting ([\w.-]+)", re.M)
_BYTES = re.compile(r"^Progress (\d+) of ([1-9]\d*)", re.M)


def _package() -> str:
    """The wheel that came with the add-on, or else the clone that it runs from."""
    return f"{next(ADDON.glob('wheels/visemo-*.whl'), ADDON.parent.parent)}[transcribe]"


def _pip_wheel() -> Path | None:
    """Debian's Python cannot put pip into a venv, so ours runs straight from its wheel."""
    return next(ADDON.glob("installer/pip-*.whl"), None)


def _venv_words(folder: Path) -> list[str]:
    return [sys.executable, "-m", "venv", str(folder), *(["--without-pip"] if _pip_wheel() else [])]


def install_line() -> str:
    """The shell command that installs the same, for those who would rather use a terminal."""
    join, folder = subprocess.list2cmdline if os.name == "nt" else shlex.join, command.HOME / "venv"
    pip = [str(wheel / "pip")] if (wheel := _pip_wheel()) else ["-m", "pip"]
    install = [str(folder / BIN / "python"), *pip, "install", _package()]
    return f"{join(_venv_words(folder))} && {join(install)}"


def _failure(cause: object) -> VisemoError:
    return VisemoError(f"The visemo command was not installed: {cause}")


def _cause_in(log: str) -> str:
    for sign, cause in CAUSES.items():
        if re.search(sign, log):
            return cause
    errors = re.findall(r"(?:ERROR|(?<!CalledProcess)Error): (.+)", log)
    return errors[-1] if errors else "pip stopped without a reason"


def _new_folder() -> Path:
    home = command.HOME
    try:
        home.mkdir(parents=True, exist_ok=True)
        if shutil.disk_usage(home).free < GIGABYTES << 30:
            raise _failure(f"it needs {GIGABYTES} GB free in {home}")
        return Path(tempfile.mkdtemp(prefix="venv-", dir=home))
    except OSError as error:
        raise _failure(f"{home} cannot be written: {error.strerror}") from None


class InstallJob(Job):
    def _start(self, arguments: Sequence[object]) -> None:
        self._venv = _new_folder()
        # Inside the venv, so that pip's downloads go with it.
        (scratch := self._venv / "downloads").mkdir()
        try:
            made = subprocess.run(_venv_words(self._venv), capture_output=True, errors="replace")
            if made.returncode:
                raise _failure(_cause_in(made.stdout + made.stderr))
            # -I, or pip would count the packages on Blender's PYTHONPATH as installed.
            script = [self._venv / BIN / "python", "-I", "-u", ADDON / "processes/pip_process.py"]
            own = os.environ | {"TMPDIR": str(scratch)}
            self._run([*script, _package(), _pip_wheel() or "", DONE_FILE], env=own)
        except VisemoError:
            self._discard()
            raise

    def _discard(self) -> None:
        if not (self._venv / DONE_FILE).exists():
            shutil.rmtree(self._venv, ignore_errors=True)

    @property
    def progress(self) -> str:
        log = text_of(self._out)
        if "Successfully installed" in log:
            return "Checking"
        if listed := log.partition("Installing collected packages:")[2]:
            unpacked = list(self._venv.glob(f"{SITE}/*.dist-info"))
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
        super().cancel()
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
