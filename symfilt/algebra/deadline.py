"""A time limit that holds in any thread, with no signals."""

import contextvars
import ctypes
import math
import numbers
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Generic, TypeVar

from symfilt.errors import SymfiltError, TimeLimitError

T = TypeVar("T")

_deadline = contextvars.ContextVar("deadline", default=math.inf)
_GRACE = 0.05


class _Stop(BaseException):
    """Raised inside work that is out of time. Not an Exception, so that no library swallows it."""


@cache
def _hide_lost_stops() -> None:
    """Python prints a traceback for an exception that lands in a finaliser. Ours is simply sent again."""
    usual = sys.unraisablehook
    sys.unraisablehook = lambda event: None if event.exc_type is _Stop else usual(event)


def remaining() -> float:
    """Return the seconds left to the innermost `run_limited`, or infinity outside one."""
    return _deadline.get() - time.monotonic()


def run_limited(fn: Callable[[], T], seconds: float) -> T:
    """Return `fn()`, or raise `TimeLimitError` after `seconds`.

    The work runs in a thread of its own, so the caller is released on time even if the work is inside Z3.
    Limits nest: the earliest one ends the work.

    >>> run_limited(lambda: 6 * 7, 5)
    42
    """
    if seconds >= remaining():
        return fn()
    if seconds > 0:
        job = _Job(fn, time.monotonic() + seconds)
        try:
            job.start()
            finished = job.finished.wait(min(seconds, threading.TIMEOUT_MAX))
        finally:
            job.stop()
        if finished:
            if job.error is not None:
                raise job.error
            return job.result
    raise TimeLimitError(f"the time limit of {seconds:g} s was reached; allow more time or ask for less")


class _Job(threading.Thread, Generic[T]):
    result: T

    def __init__(self, fn: Callable[[], T], deadline: float) -> None:
        super().__init__(name="symfilt", daemon=True)
        self.finished = threading.Event()
        self.error: BaseException | None = None
        self._fn = fn
        self._context = contextvars.copy_context()
        self._context.run(_deadline.set, deadline)
        self._lock = threading.Lock()
        self._working = False
        self._cancelled = False

    def run(self) -> None:
        try:
            try:
                with self._lock:
                    self._working = not self._cancelled
                if self._working:
                    self.result = self._context.run(self._fn)
            except BaseException as error:
                self.error = error
            finally:
                self._working = False
            with self._lock:  # a _Stop on its way has arrived once the lock is free
                pass
            self.finished.set()
        except _Stop:
            pass

    def stop(self) -> None:
        """End the work, and wait a moment for it to restore what it changed, such as mpmath's precision."""
        self._cancelled = True
        if self._interrupt():
            self.join(_GRACE)
            if self._working:
                threading.Thread(target=self._insist, daemon=True).start()

    def _insist(self) -> None:
        # Python drops an exception that lands in a finaliser, and native code delays it.
        while self.is_alive() and self._interrupt():
            self.join(10 * _GRACE)

    def _interrupt(self) -> bool:
        with self._lock:
            if self._working:
                _hide_lost_stops()
                thread = ctypes.c_ulong(self.ident or 0)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Stop))
            return self._working


def check_timeout(seconds: object) -> None:
    """Raise an error unless a user's `timeout` is a positive number."""
    if isinstance(seconds, bool) or not isinstance(seconds, numbers.Real) or not float(seconds) > 0:
        raise SymfiltError(f"timeout must be a positive number of seconds, got {seconds!r:.40}")
