"""Timing whole commands, each as a multiple of a baseline that is measured in turn with it."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

REPEATS = 5
BASELINE = (sys.executable, "-c", "import numpy")


class Cost(NamedTuple):
    seconds: float
    ratio: float
    megabytes: float


def hemopool(line: str) -> tuple[str, ...]:
    return (sys.executable, "-m", "hemopool", *line.split())


def once(command: Sequence[str]) -> tuple[float, float]:
    """Wall-clock seconds and peak megabytes."""
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: {' '.join(command)}")
    return time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(command: Sequence[str], reset: Callable[[], object] = lambda: None, repeats: int = REPEATS) -> Cost:
    """`reset` runs, untimed, before each repeat."""
    baselines, runs = [], []
    for _ in range(repeats):
        reset()
        baselines.append(once(BASELINE)[0])
        runs.append(once(command))
    seconds = statistics.median(seconds for seconds, _ in runs)
    return Cost(seconds, seconds / statistics.median(baselines), max(megabytes for _, megabytes in runs))
