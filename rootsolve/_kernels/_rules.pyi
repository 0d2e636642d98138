# The interface of rules.pyx, which is the same for every instruction set.

from .._runtime.types import Array, Floats

# A `function` is the named tuple WeightFunction of _classical.py.
def classical_mass(function: tuple[float, ...]) -> tuple[float, int, float]: ...
def classical_matrix(function: tuple[float, ...], origin: float, table: Floats) -> None: ...
def classical_pivot(function: tuple[float, ...], node: float, row: int) -> tuple[float, float]: ...
def classical_origin(function: tuple[float, ...], degree: int) -> float: ...
def classical_rule(
    function: tuple[float, ...], n: int, low_fixed: bool, high_fixed: bool, logarithms: bool
) -> tuple[Floats, Floats]: ...
def quasi_rule(
    function: tuple[float, ...],
    origin: float,
    table: Floats,
    fixed: Floats,
    estimates: Floats,
    logarithms: bool,
) -> tuple[Floats, Floats]: ...
def fix_nodes(
    first: int,
    stop: int,
    fixed: Floats,
    pivots: Floats,
    diagonals: Floats,
    couplings: Floats,
    diagonal_lows: Floats,
    coupling_lows: Floats,
) -> int: ...
def scale_weights(
    fractions: Floats,
    exponents: Array,
    masses: Floats,
    logarithms: bool,
    out: Floats,
) -> None: ...
def pin_nodes(nodes: Floats, fixed: Floats) -> None: ...
def mirror_rule(diagonal: Floats, rule_nodes: Floats, rule_weights: Floats) -> None: ...
