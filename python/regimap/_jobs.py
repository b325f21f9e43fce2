"""Long calls run on a thread of their own, so that the caller's can show progress and take Ctrl-C."""

import contextlib
import logging
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import TypeAlias, TypeVar

from tqdm import tqdm

from . import _core

Progress: TypeAlias = bool | Callable[[int, int], object] | None
"""Whether to show a bar (by default, in a terminal or a notebook), or a function of the cells done and their total."""

Result = TypeVar("Result")
POLL_SECONDS = 0.1
QUIET_SECONDS = 0.5
"""A call that is shorter than this shows no bar."""

logger = logging.getLogger("regimap")


def pass_on_log() -> None:
    for line in _core.take_log():
        level, _, text = line.partition(" ")
        logger.log(getattr(logging, level), "%s", text)


@contextlib.contextmanager
def reporter(progress: Progress) -> Iterator[Callable[[int, int], object]]:
    if callable(progress):
        yield progress
        return
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    with tqdm(unit=" cells", unit_scale=True, delay=QUIET_SECONDS, disable=not progress, miniters=0) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show


def watch(work: Callable[[_core.Job], Result], progress: Progress = False, *, stoppable: bool = True) -> Result:
    """Runs `work`. On any exception here, such as Ctrl-C, it is told to stop, and is waited for if it can."""
    job = _core.Job()
    outcome: Future[Result] = Future()
    ended = threading.Event()

    def attempt() -> None:
        try:
            outcome.set_result(work(job))
        except BaseException as error:
            outcome.set_exception(error)
        finally:
            ended.set()

    with reporter(progress) as show:
        threading.Thread(target=attempt, name="regimap", daemon=True).start()
        try:
            finished = False
            while not finished:
                finished = ended.wait(POLL_SECONDS)
                pass_on_log()
                if job.total > 0:
                    show(job.done, job.total)
        except BaseException:
            job.stop()
            if stoppable:
                ended.wait()
            pass_on_log()
            raise
    return outcome.result()
