"""Let threadpoolctl read and limit the default number of workers, without importing it.

It finds only the libraries that have registered a controller, and has no entry point for them.
Importing it to register would slow our import and set KMP_DUPLICATE_LIB_OK in the environment. So
where the program has not imported it yet, a finder on sys.meta_path waits until it does.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

from . import threads

_MODULE = "threadpoolctl"


class _Default(int):
    """The number of workers under no limit.

    threadpoolctl ends a limit by setting the number that it read before. Recognising that number
    lets the default follow the environment and the affinity again.
    """


def _register(threadpoolctl: Any, version: str) -> None:
    if not hasattr(threadpoolctl, "register"):  # before version 3.2
        return

    class Controller(threadpoolctl.LibController):  # type: ignore[misc]
        user_api = internal_api = "rootsolve"
        filename_prefixes = ("_team",)
        check_symbols = ("rootsolve_team",)

        def get_num_threads(self) -> int:
            try:
                return threads.limit or _Default(threads.default_workers())
            except ValueError:  # a bad ROOTSOLVE_NUM_THREADS is for our own calls to report
                return _Default(threads.usable_cores())

        def set_num_threads(self, count: int) -> None:
            # To OpenBLAS and MKL too, a count below 1 means the default.
            threads.limit = None if isinstance(count, _Default) or count < 1 else int(count)

        def get_version(self) -> str:
            return version

    threadpoolctl.register(Controller)


class _RegisteringLoader:
    """Stands in for threadpoolctl's loader until the module runs."""

    def __init__(self, loader: Any, version: str) -> None:
        self._loader, self._version = loader, version

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register(module, self._version)


class _Finder:
    """Finds threadpoolctl as the finders after it would, and leaves every other module to them."""

    def __init__(self, version: str) -> None:
        self._version = version

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != _MODULE or self not in sys.meta_path:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            if hasattr(finder, "find_spec") and (spec := finder.find_spec(name, path, target)):
                if hasattr(spec.loader, "exec_module"):
                    spec.loader = cast(Any, _RegisteringLoader(spec.loader, self._version))
                return spec
        return None


def register_on_import(version: str) -> None:
    """Register with threadpoolctl now if it has been imported, and else as soon as it is."""
    if sys.modules.get(_MODULE) is None:
        sys.meta_path.insert(0, _Finder(version))
    else:
        _register(import_module(_MODULE), version)  # waits for a thread that is importing it
