"""Installs the `visemo` command. The Python of the new, empty venv runs this, without Blender.

pip runs in this same process, so that ending the process ends all of the work.
"""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

VENV = Path(sys.prefix)
# For another process, as pip lets this one import nothing that it installed.
LIST_PROCESSES = """
import psutil
for process in psutil.process_iter(["cmdline"]):
    print(ascii(process.info["cmdline"]))
"""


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


def _remove_others(mark: str) -> None:
    """Remove earlier installs and what a crash left, unless a process is using them."""
    running = subprocess.check_output([sys.executable, "-I", "-c", LIST_PROCESSES], text=True)
    for other in VENV.parent.glob("venv-*"):
        if other.name != VENV.name and ascii(str(other)).strip("'\"") not in running:
            (other / mark).unlink(missing_ok=True)
            shutil.rmtree(other, ignore_errors=True)


def main(package: str, pip_wheel: str, mark: str) -> None:
    _install(package, pip_wheel)
    subprocess.run([sys.executable, "-I", "-m", "visemo_farm", "--version"], check=True)
    (VENV / mark).touch()
    _remove_others(mark)


if __name__ == "__main__":
    main(*sys.argv[1:])
