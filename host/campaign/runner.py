"""Runs one case at a time, in another process, and outlives whatever the controller does there."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from multiprocessing import Pipe
from pathlib import Path

from ...plant.errors import RunError
from . import worker
from .cases import Case
from .job import Job
from .outcome import Outcome, broken
from .period import ASSUMED, Period

_COMPILING = 120.0  # seconds more patience until the plant first moves
_KEPT_OUTPUT = 2000  # bytes
# A plain subprocess, because a Dask worker may not use multiprocessing.
_LAUNCH = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    f"from {worker.__name__} import main; main(int(sys.argv[1]))"
)


class Runner:
    """It keeps the newest start-up. With `contents`, it needs none of the user's files."""

    def __init__(self, job: Job, contents: dict[Path, bytes] | None = None) -> None:
        self._job, self._contents = job, contents
        self._process: _Process | None = None
        self._period = None if job.frequency is None else Period(job.frequency, "as given")
        self._failed_start: Outcome | None = None
        self._cancelled = False
        self.start_up: object = None

    def run(self, case: Case) -> Outcome:
        job, began = self._job, time.perf_counter()
        if case.start_up != self.start_up:
            self.close()
            self.start_up, self._failed_start = case.start_up, None
            self._period = self._period if job.frequency else None
        if self._failed_start:
            return self._failed_start
        is_fresh = self._process is None
        process = self._process = self._process or _Process()
        if self._cancelled:
            raise RunError("the campaign was stopped")
        with contextlib.suppress(OSError):  # if the process has gone, its last message says why
            process.connection.send((job, self._contents, self._period, case) if is_fresh else case)
        reply, reached = self._await(process, is_fresh)
        printed = process.printed()
        if is_fresh and self._contents is None and (changed := job.sources.changed()):
            raise RunError(f"{changed[0]} has changed while the campaign ran; start it again")
        if isinstance(reply, Outcome):
            return replace(reply, printed=printed, seconds=time.perf_counter() - began)
        self.close()
        if reached is None:
            raise RunError(f"a worker process did not start\n{printed}".strip())
        outcome = replace(broken(reply, self._period or ASSUMED), printed=printed)
        if is_fresh and job.forks and self._is_before_any_fault(case, reached):
            self._failed_start = outcome
        return replace(outcome, seconds=time.perf_counter() - began)

    def cancel(self) -> None:
        """From any thread: make `run` give up."""
        self._cancelled = True
        if process := self._process:
            process.release()

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.close()

    def _is_before_any_fault(self, case: Case, reached: float) -> bool:
        return self._period is None or reached < case.variant.first_instant

    def _await(self, process: "_Process", is_fresh: bool) -> tuple[Outcome | str, float | None]:
        """The outcome, or what went wrong; and how far the plant is known to have come."""
        reached = None if is_fresh else 0.0
        patience = None if is_fresh else self._job.patience  # building the rig may take minutes
        while process.connection.poll(patience):
            try:
                message = process.connection.recv()
            except (EOFError, OSError):
                return "the controller's process was killed", reached
            match message:
                case worker.Progress(reached):
                    patience = self._job.patience + _COMPILING * (reached == 0)
                case Period():
                    self._period = message
                case worker.Fatal(problem):
                    raise problem
                case worker.Ended(problem):
                    return problem, reached
                case _:
                    return message, reached
        after = f" soon after {reached:g} s" if reached else ""
        return f"the controller hangs: plant time stood still{after} for {patience:g} s", reached


class _Process:
    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        self._output = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        with theirs:
            self._popen = subprocess.Popen(
                [sys.executable, "-u", "-c", _LAUNCH, str(theirs.fileno()), *sys.path],
                stdin=subprocess.PIPE,
                stdout=self._output,
                stderr=self._output,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
                # A case has one core. Threads would fight for it, and do not survive a fork.
                env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", **os.environ},
            )

    def printed(self) -> str:
        """The end of its output since the last call."""
        self._output.seek(max(self._output.seek(0, os.SEEK_END) - _KEPT_OUTPUT, 0))
        text = self._output.read(_KEPT_OUTPUT).decode(errors="replace")
        self._output.seek(0)
        self._output.truncate()
        return text

    def release(self) -> None:
        assert self._popen.stdin
        self._popen.stdin.close()

    def close(self) -> None:
        self.release()
        self.connection.close()
        try:
            self._popen.wait(2 * worker.GRACE)
        except subprocess.TimeoutExpired:
            os.killpg(self._popen.pid, signal.SIGKILL)
            self._popen.wait()
        self._output.close()
