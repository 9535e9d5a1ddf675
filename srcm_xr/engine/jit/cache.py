"""The kernels' machine code on disk: never stale, never loaded unchecked, and never the reason that a run fails.

numba's own cache watches only the file that holds a kernel, and runs whatever bytes it finds. Here an entry is one
file, a checksum and then the code, that is named after everything the code depends on. With no index to agree on,
any number of processes, on any mix of processors, can share a folder.
"""

import contextlib
import hashlib
import inspect
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config, serialize
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.runtime import rtsys

_SUFFIX = ".srcm-kernel"
_MOST_ENTRIES = 96  # in a folder: room for its kernels on each kind of node in a cluster
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_CODE_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "USING_SVML")


def _digest_of_engine() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.parent.rglob("*.py")):
        with contextlib.suppress(OSError):  # an editor's lock can be a link to nowhere
            digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


# Read on import, so that code which is upgraded under a live process is not filed as the new version.
_ENGINE_SOURCE = _digest_of_engine()


class KernelCache(NullCache):
    """Stands in for a dispatcher's cache. It calls `on_miss` when the function has to be compiled."""

    def __init__(self, function: Callable[..., Any], on_miss: Callable[[], object]) -> None:
        self._function, self._on_miss = function, on_miss

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Loading needs only numba's runtime. All that it can compile would take a quarter of a short run to import.
        rtsys.initialize(target_context)
        try:
            return self._load(sig, target_context)
        except Exception:  # whatever the doubt, compiling settles it
            pass
        self._on_miss()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with contextlib.suppress(Exception):  # no folder that can be written to, or a full disk
            storage = CompileResultCacheImpl(self._function)
            if storage.check_cachable(cres):
                path = self._path(storage, sig, cres.codegen)
                code = serialize.dumps(storage.reduce(cres))
                _write_whole(path, _checksum(path, code) + code)
                _drop_least_used(path)

    def _load(self, signature: Any, target_context: Any) -> Any:
        storage = CompileResultCacheImpl(self._function)
        path = self._path(storage, signature, target_context.codegen())
        content = path.read_bytes()
        checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, code):
            raise ValueError(f"{path} is damaged.")
        with contextlib.suppress(OSError):  # another user's entry
            path.touch()
        return storage.rebuild(target_context, pickle.loads(code))

    def _path(self, storage: Any, signature: Any, codegen: Any) -> Path:
        name = f"{storage.filename_base}.{_fingerprint(self._function, signature, codegen)}{_SUFFIX}"
        return Path(storage.locator.get_cache_path(), name)


def _fingerprint(function: Callable[..., Any], signature: Any, codegen: Any) -> str:
    """Identify all that a kernel's machine code depends on."""
    parts = (
        _ENGINE_SOURCE,
        Path(inspect.getfile(function)).read_bytes(),
        [_identity(cell.cell_contents) for cell in function.__closure__ or ()],
        str(signature),
        codegen.magic_tuple(),  # the system, processor and features that numba targets, which need not be the host's
        [getattr(config, setting, None) for setting in _CODE_SETTINGS],
        (numba.__version__, llvmlite.__version__, np.__version__, sys.version),
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _identity(value: Any) -> Any:
    """A compiled function pickles differently in every process, and its source is accounted for already."""
    function = getattr(value, "py_func", None)
    return serialize.dumps(value) if function is None else (function.__module__, function.__qualname__)


def _checksum(path: Path, code: bytes) -> bytes:
    # The name is in the sum, so sound code under another entry's name fails too.
    return hashlib.sha256(path.name.encode() + code).digest()


def _write_whole(path: Path, content: bytes) -> None:
    # A draft has the entries' suffix, so one that a killed process leaves is dropped in its turn.
    draft = path.with_name(uuid.uuid4().hex + _SUFFIX)
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _drop_least_used(newest: Path) -> None:
    last_used = {}
    for path in set(newest.parent.glob(f"*{_SUFFIX}")) - {newest}:
        with contextlib.suppress(OSError):  # another process may be dropping it too
            last_used[path] = path.stat().st_mtime
    for path in sorted(last_used, key=last_used.__getitem__, reverse=True)[_MOST_ENTRIES - 1 :]:
        with contextlib.suppress(OSError):
            path.unlink()
