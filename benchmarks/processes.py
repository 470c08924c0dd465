"""Time and memory of a script in a process of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

# An installed package starts from bytecode, so a checkout must be allowed to keep its own.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


def run(script):
    """Wall-clock seconds, the most megabytes seen resident, and what the script printed."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, cwd=Path(__file__).parent, env=ENVIRONMENT
    ) as child:
        while child.poll() is None:
            try:
                peak = max(peak, child.memory_info().rss)
            except psutil.Error:  # it has just ended
                break
            time.sleep(0.003)
        printed = child.communicate()[0].decode()
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, script)
    return time.perf_counter() - start, peak / 1e6, printed
