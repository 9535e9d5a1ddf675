"""Gives Datasets their `.srcm`, whether xarray is imported before us or after. Importing it here would slow --help."""

import sys
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from typing import Any


def register_accessor() -> None:
    """Register it now if xarray is loaded, and otherwise as soon as it is."""
    if "xarray" in sys.modules:
        _register(sys.modules["xarray"])
    else:
        sys.meta_path.insert(0, _AfterXarray())


def _register(xarray: Any) -> None:
    if not hasattr(xarray.Dataset, "srcm"):
        xarray.register_dataset_accessor("srcm")(_accessor)


def _accessor(run: Any) -> Any:
    from srcm_xr.analysis.accessor import SrcmAccessor

    return SrcmAccessor(run)


class _AfterXarray(MetaPathFinder):
    """Lets the other finders find xarray, and adds one step to the loading of it."""

    _searching = False

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "xarray" or self._searching:
            return None
        self._searching = True
        try:
            spec: Any = find_spec(name)
        finally:
            self._searching = False
        if spec is not None:
            execute = spec.loader.exec_module

            def execute_and_register(module: Any) -> None:
                execute(module)
                if module.__name__ == name:
                    _register(module)

            spec.loader.exec_module = execute_and_register
        return spec
