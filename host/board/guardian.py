"""A second process that outlives a killed one.

Linux frees a dead process's buffers at once, while the DMA would go on writing to them until the
watchdog runs out. A forked child shares the buffers, so they last until it has stopped the DMA.
"""

import contextlib
import gc
import os
import signal
import stat
from collections.abc import Callable

_CONNECTIONS = (stat.S_IFIFO, stat.S_IFSOCK)


class Guardian:
    """Calls `last_act` if this process ends before `dismiss`. It shares what exists by now."""

    def __init__(self, last_act: Callable[[], None]) -> None:
        listening, self._alive = os.pipe()
        self._child = os.fork()
        if self._child == 0:
            try:
                _detach(keep=listening)
                if not os.read(listening, 1):
                    last_act()
            finally:
                os._exit(0)
        os.close(listening)

    def dismiss(self) -> None:
        with contextlib.suppress(BrokenPipeError, ChildProcessError):
            os.write(self._alive, b".")
            os.waitpid(self._child, 0)
        os.close(self._alive)


def _detach(keep: int) -> None:
    """Miss the signals that are meant for the parent, and hold none of its connections open."""
    gc.disable()  # the parent's garbage is not ours to finalise
    os.setsid()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    nothing = os.open(os.devnull, os.O_RDWR)
    for file in map(int, os.listdir("/proc/self/fd")):  # noqa: PTH208
        with contextlib.suppress(OSError):
            if file != keep and stat.S_IFMT(os.fstat(file).st_mode) in _CONNECTIONS:
                os.dup2(nothing, file)
