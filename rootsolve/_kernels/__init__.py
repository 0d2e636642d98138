"""The compiled kernels, in the best instruction set that the CPU and ROOTSOLVE_SIMD allow."""

import os
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

_INSTRUCTION_SETS = ("baseline", "avx2", "avx512")

try:
    _cpu = import_module(f"{__name__}._cpu")
except ModuleNotFoundError:
    raise ImportError(
        f"{os.path.dirname(os.path.dirname(__file__))} is rootsolve's source folder, which holds "
        "no compiled kernels. Run `pip install .` in the checkout, then start Python in another "
        "folder or as `python -P`, so that the source does not shadow the installed package."
    ) from None

supported = tuple(x for x in _INSTRUCTION_SETS[: _cpu.level() + 1] if x in _cpu.compiled)
if not supported:
    raise ImportError(
        f"this build of rootsolve is for {_cpu.compiled[0]} alone, which this CPU cannot run; "
        "build it without -Dsimd"
    )


def _choose() -> str:
    cap = os.environ.get("ROOTSOLVE_SIMD", "").strip().lower() or supported[-1]
    if cap not in _INSTRUCTION_SETS:
        raise ValueError(f"ROOTSOLVE_SIMD must be baseline, avx2 or avx512, not {cap!r}")
    return cap if cap in supported else supported[-1]


instruction_set = _choose()
UNITS = ("banded", "cuppen", "derivative", "refinement", "rules")


def load(unit: str, name: str) -> ModuleType:
    """The module of one translation unit, for the instruction set of that name."""
    return import_module(f"{__name__}._{unit}_{name}")


if TYPE_CHECKING:
    from . import _banded as banded
    from . import _cuppen as cuppen
    from . import _derivative as derivative
    from . import _refinement as refinement
    from . import _rules as rules

    __all__ = [
        "banded",
        "cuppen",
        "derivative",
        "instruction_set",
        "refinement",
        "rules",
        "supported",
    ]
else:

    def __getattr__(unit: str) -> ModuleType:
        """Load each unit on first use."""
        if unit not in UNITS:
            raise AttributeError(f"module {__name__!r} has no attribute {unit!r}")
        module = globals()[unit] = load(unit, instruction_set)
        return module
