"""Handing jobs to an executor, so that no job's end is another's."""

import logging
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from typing import Any

from .children import Children
from .job import Job, TraceOrFailure, cause

Deliver = Callable[[Job, TraceOrFailure], None]

# On Windows Ctrl-C cannot end a wait, and nowhere does cancelling a future end one.
_SECONDS_BETWEEN_LOOKS = 1

_log = logging.getLogger("pymc.msctcrw")


def as_executor(given: Any) -> Executor | None:
    if hasattr(given, "get_executor"):  # a Dask client, which would reuse a failure if pure
        return given.get_executor(pure=False)
    if given is not None and not isinstance(given, Executor):
        raise TypeError(
            f"executor is {given!r}. Give a concurrent.futures executor or a Dask Client, or "
            "leave it out and set the number of processes with cores=."
        )
    return given


def run_jobs(jobs: list[Job], executor: Executor | None, cores: int, deliver: Deliver) -> None:
    """Call `deliver` for each job as soon as it ends."""
    if executor is not None:
        jobs = _run_on(executor, jobs, deliver)
        if not jobs:
            return
        cores = getattr(executor, "_max_workers", cores)
        _log.warning(f"The executor is broken: fitting {len(jobs)} animal(s) in new processes")
    with ThreadPoolExecutor(cores) as threads:  # each hands its jobs to a child process
        _run_on(threads, jobs, deliver)


def _submit(executor: Executor, job: Job, children: Children) -> Future[TraceOrFailure]:
    try:
        return executor.submit(job.run, children)
    except Exception as error:
        refused: Future[TraceOrFailure] = Future()
        refused.set_exception(error)
        return refused


def _run_on(executor: Executor, jobs: list[Job], deliver: Deliver) -> list[Job]:
    """Returns the jobs that a broken process pool lost: one worker's death loses them all."""
    waiting, lost = deque(jobs), []
    pending: dict[Future[TraceOrFailure], Job] = {}

    def settle(future: Future[TraceOrFailure]) -> None:
        try:
            outcome = future.result()
        except BrokenProcessPool:
            lost.append(pending.pop(future))
            return
        except Exception as error:
            outcome = cause(error)
        deliver(pending[future], outcome)
        del pending[future]  # and with it the trace

    with closing(Children()) as children:
        try:
            while waiting or pending:
                if waiting:
                    job = waiting.popleft()
                    pending[_submit(executor, job, children)] = job
                else:
                    wait(pending, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED)
                while ended := next(filter(Future.done, pending), None):
                    settle(ended)
        finally:  # after Ctrl-C: start nothing more, and keep what is done
            for future in [future for future in pending if not future.cancel()]:
                if future.done() and future.exception() is None:
                    settle(future)
    return lost
