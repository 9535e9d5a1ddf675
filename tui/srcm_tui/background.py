"""Slow work, kept off the interface's thread."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any, TypeVar

import dask
import dask.local

from srcm_xr.errors import SrcmError

Result = TypeVar("Result")

_unwanted: ContextVar[threading.Event | None] = ContextVar("unwanted", default=None)


async def in_thread(work: Callable[..., Result], *arguments: Any) -> Result:
    """Await a function in a thread. Cancelling the caller also ends any dask computation that the function is in."""
    unwanted = threading.Event()
    _unwanted.set(unwanted)
    try:
        return await asyncio.to_thread(work, *arguments)
    finally:
        unwanted.set()
        _unwanted.set(None)


def cancellable_dask() -> AbstractContextManager[Any]:
    """Have dask compute in the thread that asks, which leaves the other cores to the interface and the runs."""
    return dask.config.set(scheduler=_compute)


def explain(error: Exception) -> str:
    """What to tell the user. Files come from anywhere, so an error that nobody foresaw is a message too."""
    return str(error) if isinstance(error, SrcmError) else f"{type(error).__name__}: {error}"


def _compute(graph: Any, keys: Any, **options: Any) -> Any:
    unwanted = _unwanted.get()

    def before_each_task(*_: object) -> None:
        if unwanted and unwanted.is_set():
            raise InterruptedError

    return dask.local.get_sync(graph, keys, **options | {"callbacks": [(None, None, before_each_task, None, None)]})
