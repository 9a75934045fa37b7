"""Timing, and printing tables that can be pasted into the docs."""

import json
import statistics
import subprocess
import sys
import time


def timed(function):
    """(seconds, result)"""
    started = time.perf_counter()
    result = function()
    return time.perf_counter() - started, result


def median_seconds(function, repeats=5):
    return statistics.median(timed(function)[0] for _ in range(repeats))


def in_new_process(module, function, *arguments):
    """(the function's result, the process's peak memory in MB). Linux only."""
    code = (
        f"import json, re, {module}; result = {module}.{function}(*{arguments!r}); "
        "peak = re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1]; "
        "print(json.dumps([result, int(peak) / 1000]))"
    )
    return json.loads(subprocess.check_output([sys.executable, "-c", code]))


def table(title, headers, rows):
    print(f"\n{title}\n\n| {' | '.join(headers)} |\n|{'---|' * len(headers)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def ms(seconds):
    return f"{1000 * seconds:,.0f} ms" if seconds > 0.01 else f"{1000 * seconds:.1f} ms"
