"""The many ways in which a lack of memory shows."""

import errno
import os
from contextlib import suppress
from pathlib import Path

from verify.errors import Cause
from verify.parallel.clock import Stopped

_BLAS_BUFFER = 33 * 2**20


class OutOfMemory(Stopped):
    cause = Cause.MEMORY


def _cap() -> int | None:
    """The limit on a process's address space, in bytes."""
    try:
        import resource
    except ImportError:
        return None
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if limit == resource.RLIM_INFINITY else limit


def is_starved(pid: int) -> bool:
    """Whether a process has no room for a buffer of OpenBLAS, which then retries forever."""
    if cap := _cap():
        with suppress(OSError):
            pages = int(Path(f"/proc/{pid}/statm").read_text().split()[0])
            return cap - pages * os.sysconf("SC_PAGE_SIZE") < _BLAS_BUFFER
    return False


def is_lack_of_memory(error: BaseException) -> bool:
    """Under a cap, libraries also fail to load and threads fail to start."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    is_missing = isinstance(error, ModuleNotFoundError)
    is_vague = isinstance(error, ImportError | RuntimeError | SystemError | ChildProcessError)
    return is_vague and not is_missing and _cap() is not None
