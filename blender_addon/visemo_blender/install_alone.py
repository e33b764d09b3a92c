"""Installs the `visemo` command. The Python of the new, empty venv runs this, without Blender.

pip runs in this same process, so that ending the process ends all of the work.
"""

import importlib
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

VENV = Path(sys.prefix)


def _install(package: str, pip_wheel: str) -> None:
    sys.path += [pip_wheel] if pip_wheel else []
    quiet = "--no-input", "--disable-pip-version-check", "--no-warn-script-location"
    sys.argv[1:] = ["install", *quiet, "--no-user", "--prefer-binary", "--retries=2", package]
    sys.argv += ["--progress-bar=raw"] if pip_wheel else []  # which an older pip lacks
    try:
        runpy.run_module("pip", run_name="__main__")
    except SystemExit as end:
        if end.code:
            raise
    importlib.invalidate_caches()


def _remove_others(mark: str) -> None:
    """Earlier installs and what a crash left, unless a farm or another install is using them."""
    import psutil

    in_use = " ".join(" ".join(p.info["cmdline"] or ()) for p in psutil.process_iter(["cmdline"]))
    for other in VENV.parent.glob("venv-*"):
        if other.name != VENV.name and str(other) not in in_use:
            (other / mark).unlink(missing_ok=True)
            shutil.rmtree(other, ignore_errors=True)


def main(package: str, pip_wheel: str, mark: str) -> None:
    _install(package, pip_wheel)
    subprocess.run([sys.executable, "-I", "-m", "visemo_farm", "--version"], check=True)
    (VENV / mark).touch()
    _remove_others(mark)


if __name__ == "__main__":
    main(*sys.argv[1:])
