"""The command as a process: its standard streams, the signals that stop it, and its workers."""

import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn

from greenmachine.codes import InputError

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Stopped(KeyboardInterrupt):
    """A signal, whose number is the argument, asks us to end. We clean up as after Ctrl-C."""


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Turn the signals that would end the process at once into ``Stopped``."""

    def stop(number: int, _: object) -> NoReturn:
        raise Stopped(number)

    names = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGXCPU", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    fatal = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]  # nohup
    for number in fatal:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def standard_streams() -> Iterator[None]:
    """Keep data and messages apart though a stream is closed, and leave nothing to fail at exit."""
    # The next file to be opened would take a closed stream's number, and get what is meant for it.
    for stream, mode in (
        (sys.stdin, os.O_WRONLY),
        (sys.stdout, os.O_RDONLY),
        (sys.stderr, os.O_WRONLY),
    ):
        if stream is None:
            os.set_inheritable(os.open(os.devnull, mode), True)
    if sys.stderr is None:  # `print` would fall back on standard output.
        sys.stderr = open(os.devnull, "w", errors="backslashreplace")  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A file's name may be in any encoding.
    try:
        yield
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            try:
                stream.flush()
            except OSError:
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def workers(jobs: int) -> Iterator["Executor | None"]:
    """A pool of ``jobs`` processes that end when this one does; ``None`` for a single job."""
    if jobs == 1:
        yield None
        return
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool
    except BaseException as error:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()  # Its chunk may take minutes more.
        if isinstance(error, BrokenProcessPool):
            raise InputError(
                "a worker was killed, perhaps for want of memory; try fewer --jobs"
            ) from None
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    import multiprocessing
    import threading

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches us too; the parent stops us.
    threading.Thread(target=follow_parent, daemon=True).start()
