"""Telling the user why nothing seems to happen at first."""

import logging
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from numba.core import event

from .. import kernels

_log = logging.getLogger("pymc.msctcrw")


class _Announcer(event.Listener):
    """Numba sends this event only for code that it has not found on disk."""

    _has_spoken = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.startswith(kernels.__name__) and not self._has_spoken:
            self._has_spoken = True
            _log.info(
                "Compiling for this kind of model. It takes about a minute, the first time only"
            )

    def on_end(self, compilation: Any) -> None:
        """There is nothing more to say."""


def announcing_compilation(quiet: bool) -> AbstractContextManager[Any]:
    return nullcontext() if quiet else event.install_listener("numba:compile", _Announcer())
