"""What the benchmarks share."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
VISEMO = Path(sys.executable).with_name("visemo")


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def run(*command: object) -> Cost:
    """The wall time and peak memory of a whole process."""
    if sys.platform == "win32":
        sys.exit("This benchmark needs os.wait4, which Windows lacks")
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(list(map(str, command)), stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return Cost(time.perf_counter() - start, usage.ru_maxrss / 1024)


def median_of(runs: int, *command: object) -> Cost:
    return sorted(run(*command) for _ in range(runs))[runs // 2]


def shared(path: str) -> Path:
    if not (SHARED / path).exists():
        print(f"Skipped: {SHARED / path} is absent")
        sys.exit()
    return SHARED / path
