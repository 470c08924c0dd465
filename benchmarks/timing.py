"""The clock that every benchmark uses."""

import time


def fastest(work, repeats=3):
    """The least processor time of several runs, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def in_turns(works, turns):
    """``fastest`` for each of several, run in rotation so that a slow spell of the machine hits them all."""
    rounds = [[fastest(work, 1) for work in works] for _ in range(turns)]
    return [(min(seconds for seconds, _ in runs), runs[-1][1]) for runs in zip(*rounds, strict=True)]


def readable(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"
