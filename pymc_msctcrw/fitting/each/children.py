"""Child processes that make calls on behalf of threads.

PyMC, PyTensor and the `warnings` module keep global state, so two fits cannot share a process.
`multiprocessing` will not do here: Dask's workers are daemonic and so may not use it, `fork` is
unsafe among threads, and `spawn` runs the user's script again. Nor will loky: it too is refused in
a daemonic worker, and its children go on fitting after their parent has been killed.

A child runs this file as a script, so it must import nothing from the package.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import IO, Any


class _Child:
    def __init__(self) -> None:
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )

    def call(self, request: bytes) -> Any:
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise ChildProcessError(
                f"its process died with status {self.end()}. If it ran out of memory, fit fewer "
                "animals at a time."
            ) from None

    def end(self) -> int:
        self.process.kill()
        with suppress(OSError):  # a request may be left half-written
            self.process.stdin.close()
        self.process.stdout.close()
        return self.process.wait()


class Children:
    """A child for each call under way. They are reused, because starting one takes seconds."""

    def __init__(self) -> None:
        self._idle: list[_Child] = []
        self._busy: set[_Child] = set()
        self._lock = threading.Lock()
        self._closed = False

    def call(self, function: Callable[[], Any]) -> Any:
        """`function()`, in a child. An exception there is printed, and is the child's death."""
        request = pickle.dumps(function)
        child = self._take()
        try:
            return child.call(request)
        finally:
            self._give_back(child)

    def close(self) -> None:
        """End every child now. Calls under way fail, and so do later ones."""
        with self._lock:
            self._closed = True
            for child in self._busy:
                child.process.kill()
            while self._idle:
                self._idle.pop().end()

    def _take(self) -> _Child:
        with self._lock:
            if self._closed:
                raise ChildProcessError("the run was stopped.")
            while self._idle and self._idle[-1].process.poll() is not None:
                self._idle.pop().end()
            child = self._idle.pop() if self._idle else _Child()
            self._busy.add(child)
            return child

    def _give_back(self, child: _Child) -> None:
        with self._lock:
            self._busy.remove(child)
            if self._closed:
                child.end()
            else:
                self._idle.append(child)

    def __reduce__(self) -> tuple[Callable[[], "Children"], tuple[()]]:
        """Sent to a worker, it stands for that worker's own children, which end when it does."""
        return _children_of_this_worker, ()


@cache
def _children_of_this_worker() -> Children:
    return Children()


def _take_over(descriptor: int, mode: str) -> IO[bytes]:
    """A standard stream for our use alone, so that nothing printed can get into a message."""
    stream = os.fdopen(os.dup(descriptor), mode)
    os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    return stream


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C ends
    incoming, outgoing = _take_over(0, "rb"), _take_over(1, "wb")
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(incoming))
        finally:  # the parent has gone, so nobody wants the call under way
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(pickle.loads(requests.get())(), outgoing)
        outgoing.flush()


if __name__ == "__main__":
    _serve()
