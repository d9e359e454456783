"""Room for the readers' threads under a limit on address space, as `ulimit -v` sets."""

import sys
from contextlib import suppress

_M_ARENA_MAX = -8  # From glibc's malloc.h.


def share_one_heap() -> None:
    """glibc reserves 64 MiB for each thread's own heap, so 16 threads would take a gigabyte."""
    if sys.platform != "linux":
        return
    try:
        import resource
    except ImportError:
        return

    if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
        import ctypes

        with suppress(AttributeError):  # Other C libraries have neither the call nor the need.
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def is_refusal(error: BaseException) -> bool:
    """Whether the system has refused a thread. Python gives that no class of its own."""
    return isinstance(error, RuntimeError) and "can't start new thread" in str(error)


REFUSAL = "the system allows no more threads; use fewer readers, or raise `ulimit -v` or `-u`"
