"""Which method gives each vector, where the estimates come from, and what becomes of a failure."""

import pickle

import numpy as np
import pytest
from hard_matrices import hard_matrix
from plans import blocks_of, listen, methods_of
from promises import assert_promises, residual
from scipy.linalg import lapack
from support import assert_close, assert_eigenpairs, assert_sign_rule

from rootsolve import _kernels, eigh_tridiag, eigvalsh_tridiag, gallery
from rootsolve._input.matrix import read_matrix
from rootsolve._runtime import memory
from rootsolve._runtime.tuning import TUNING
from rootsolve._solver.refined.from_tree import FROM_TREE
from rootsolve._solver.refined.options import (
    ALL_DIGITS,
    BY_TREE,
    EIGENPAIRS,
    GIVEN_PLAN,
    PORTABLE_PLAN,
    Options,
)
from rootsolve._solver.refined.spectrum import Spectrum
from rootsolve._solver.tree import tree_vectors


def glued(copies, glue):
    d, e = gallery.goe(9)
    return np.tile(d, copies), np.tile(np.r_[e, glue], copies)[:-1]


def approached_cluster():
    """50 distant eigenvalues, then 40 at 1, and then others at 1 + 2**-k."""
    d = np.r_[1 + np.ldexp(1.0, -np.arange(1, 50)), np.ones(40), np.linspace(-1, 0.5, 50)]
    return d, np.r_[np.full(89, 1e-16), np.full(49, 0.01)]


@pytest.mark.parametrize("name", ["legendre", "goe", "graded", "localized", "wilkinson"])
def test_separated_and_halved_spectra_go_to_the_recurrence(name, instruction_set):
    assert set(methods_of(*getattr(gallery, name)(301))) == {"recurrence"}


@pytest.mark.parametrize("matrix", [glued(40, 1e-14), gallery.glued_wilkinson(420, 1e-14)])
def test_glued_copies_go_to_their_local_bases(matrix, instruction_set):
    assert set(methods_of(*matrix)) == {"local basis"}


@pytest.mark.parametrize("seed", range(5))
def test_lanczos_ghosts_go_to_their_local_bases_and_take_no_others_along(seed, instruction_set):
    d, e = hard_matrix("lanczos", 230, seed)
    methods, w = methods_of(d, e), eigvalsh_tridiag(d, e)
    gaps = np.diff(w, prepend=-np.inf, append=np.inf)
    assert set(methods) == {"recurrence", "local basis"}
    assert set(methods[np.minimum(gaps[1:], gaps[:-1]) > 1e-6 * w[-1]]) == {"recurrence"}


def test_a_few_tight_pairs_leave_their_neighbours_to_the_recurrence(instruction_set):
    d, e = 1 + 2.0**-20 * np.arange(600), np.full(599, 2.0**-26)
    d[300], d[500] = d[5], d[100]
    d[[299, 301, 499, 501]] = d[[4, 6, 99, 101]]
    assert np.diff(eigvalsh_tridiag(d, e)).min() < 2.0**-43
    methods = methods_of(d, e)
    assert "tree" not in methods and (methods == "local basis").sum() <= 12
    assert_promises(d, e)


def test_a_cluster_that_neighbours_approach_goes_to_the_tree(instruction_set):
    d, e = approached_cluster()
    methods = methods_of(d, e)
    assert set(methods[:50]) == set(methods[-14:]) == {"recurrence"} and methods[60] == "tree"
    assert_promises(d, e)


@pytest.mark.parametrize("matrix", [hard_matrix("lanczos", 230, 1), approached_cluster()])
def test_a_plan_is_a_value_that_pickles(matrix):
    made, n = Spectrum(read_matrix(*matrix)), len(matrix[0])
    stored = pickle.dumps(made)
    results = np.zeros((2, n, n))
    for own, out in zip((made, pickle.loads(stored)), results, strict=True):
        own.write_vectors(0, out)
    assert np.array_equal(*results) and pickle.dumps(made) == stored
    assert_eigenpairs(*matrix, made.values, results[0].T, 10, 24)


@pytest.mark.parametrize("values_only", [True, False])
@pytest.mark.parametrize("batch", [(), (3,)])
@pytest.mark.parametrize("n", [65, 66, 128, 256, 257])
def test_whole_spectra_start_from_the_tree(n, batch, values_only, method, monkeypatch):
    calls = listen(monkeypatch, _kernels.cuppen, "new_tree")
    for name in ("goe", "wilkinson", "legendre", "graded"):
        calls.clear()
        d, e = (np.broadcast_to(x, (*batch, len(x))) for x in getattr(gallery, name)(n))
        eigh_tridiag(d, e, values_only, method=method, workers=1)
        assert {call[4] for call in calls} == {method}
        assert sum(call[0].size for call in calls) == d.size


@pytest.mark.parametrize("row", [0, 77, 180])
@pytest.mark.parametrize("wall", [1e3, 1e7, 1e12, 1e30, 1e150])
def test_walls_do_not_spoil_the_tree(wall, row, instruction_set, monkeypatch):
    """Its vectors would otherwise err by eps of the wall. The plan for Dask has no local bases."""
    d, e = glued(20, 1e-12)
    d, e = np.insert(d, row, wall), np.insert(e, min(row, len(e)), 1)
    trees = listen(monkeypatch, _kernels.cuppen, "new_tree")
    spectrum, v = Spectrum(read_matrix(d, e)), np.zeros((len(d), len(d))).T
    spectrum.write_vectors(0, v.T)
    w = spectrum.values
    assert residual(d, e, w[:-1], v[:, :-1], abs(w[:-1]).max(), d != wall) <= 10
    assert "vectors" in {call[3] for call in trees}
    assert_eigenpairs(d, e, w, v, 10, 24)


def solve_with_failures(d, e, failing, values, out):
    blocks, tree = blocks_of(d, e), FROM_TREE["transformed"]
    options = Options(PORTABLE_PLAN, ALL_DIGITS, BY_TREE)
    plan = _kernels.refinement.solve(blocks, options, tree, 1).pairs.copy()
    plan["gap"][failing], plan["status"] = 1e-40, 0
    options = Options(EIGENPAIRS, ALL_DIGITS, GIVEN_PLAN)
    return _kernels.refinement.solve(blocks, options, tree, 1, values, out, plan)


@pytest.mark.parametrize("small_matrix", [0, 200], ids=["columns", "panels"])
@pytest.mark.parametrize("failing", [[0], [3, 120], list(range(0, 160, 3))])
def test_a_late_failure_is_made_good_in_a_zeroed_result(failing, small_matrix, monkeypatch):
    """A plan that understates a gap makes those pairs fail their trials."""
    for module in (memory, tree_vectors):
        monkeypatch.setattr(module, "ZEROED_BYTES", 0)
    monkeypatch.setattr(memory, "_SMALL", 0)
    monkeypatch.setattr(TUNING, "small_matrix", small_matrix)
    d, e = np.random.default_rng(0).permutation(160) / 160, np.full(159, 1e-4)
    expected = eigh_tridiag(d, e)[1]
    solution = solve_with_failures(d, e, failing, w := np.empty(160), v := np.zeros((160, 160)))
    v = v.T
    assert set(np.flatnonzero(solution.results["failed"])) == set(failing)
    assert_eigenpairs(d, e, w, v, 10, 24)
    assert_sign_rule(v)
    assert_close(np.delete(v, failing, 1), np.delete(expected, failing, 1), 4)


def test_the_tree_touches_no_page_that_holds_other_vectors(monkeypatch):
    """Pages are faulted in by writing zeros, which would change a last byte here and there."""
    d, e = np.random.default_rng(0).permutation(160) / 160, np.full(159, 0.1)
    failing, results = list(range(0, 160, 3)), np.zeros((2, 160, 160))
    monkeypatch.setattr(TUNING, "serial_rows", 6)
    solve_with_failures(d, e, failing, np.empty(160), results[0])
    monkeypatch.setattr(tree_vectors, "_HUGE_PAGE", 4096)
    monkeypatch.setattr(tree_vectors.threads, "team_size", lambda *_: 2)
    panels = listen(monkeypatch, tree_vectors, "write_vectors")
    solve_with_failures(d, e, failing, np.empty(160), results[1])
    assert panels and np.array_equal(*results)


def test_many_exchanges_leave_the_trees_basis_orthonormal(instruction_set):
    """A Gram matrix of low rank leaves 54 eigenvalues of noise, and most of them are isolated."""
    for seed in range(60):
        thin = np.random.default_rng(seed).integers(-9, 10, (60, 6)).astype(float)
        d, e = lapack.dsytrd(thin @ thin.T, lower=1)[1:3]
        spectrum, v = Spectrum(read_matrix(d, e)), np.zeros((60, 60))
        spectrum.write_vectors(0, v)
        assert_eigenpairs(d, e, spectrum.values, v.T, 10, 24)
