"""The processor time and the memory that a piece of work takes."""

import time
import tracemalloc


def timed(work):
    """Give the seconds, and the work's result."""
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def peak_bytes(work):
    """Give the most that was allocated at once. Tracing slows Python down, so time work apart."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
