"""Which worker gives each vector, where the starts come from, and what becomes of a failure."""

import pickle

import numpy as np
import pytest
from hard_matrices import hard_matrix
from plans import bands_of, listen, plan_of, workers_of
from promises import assert_promises, residual
from support import assert_eigenpairs, assert_sign_rule

from rootsolve import _kernels, eigh_tridiag, eigvalsh_tridiag, gallery
from rootsolve._runtime import memory
from rootsolve._runtime.tuning import TUNING
from rootsolve._solver.refined import plan, refine, write
from rootsolve._solver.tree import tree_vectors


def glued(copies, glue):
    d, e = gallery.goe(9)
    return np.tile(d, copies), np.tile(np.r_[e, glue], copies)[:-1]


def approached_cluster():
    """50 distant eigenvalues, then 40 at 1, and then others at 1 + 2**-k."""
    d = np.r_[1 + np.ldexp(1.0, -np.arange(1, 50)), np.ones(40), np.linspace(-1, 0.5, 50)]
    return d, np.r_[np.full(89, 1e-16), np.full(49, 0.01)]


@pytest.mark.parametrize("name", ["legendre", "goe", "graded", "localized", "wilkinson"])
def test_separated_and_folded_spectra_go_to_the_recurrence(name, instruction_set):
    assert plan_of(*getattr(gallery, name)(301)).runs() == [(range(301), "recurrence")]


@pytest.mark.parametrize("matrix", [glued(40, 1e-14), gallery.glued_wilkinson(420, 1e-14)])
def test_glued_copies_go_to_their_wells(matrix, instruction_set):
    assert set(workers_of(*matrix)) == {"wells"}


@pytest.mark.parametrize("seed", range(5))
def test_lanczos_ghosts_go_to_their_wells_and_take_no_others_along(seed, instruction_set):
    d, e = hard_matrix("lanczos", 230, seed)
    workers, w = workers_of(d, e), eigvalsh_tridiag(d, e)
    gaps = np.diff(w, prepend=-np.inf, append=np.inf)
    assert set(workers) == {"recurrence", "wells"}
    assert set(workers[np.minimum(gaps[1:], gaps[:-1]) > 1e-6 * w[-1]]) == {"recurrence"}


def test_a_few_tight_pairs_leave_their_neighbours_to_the_recurrence(instruction_set):
    """Every gap is small enough to link a chain."""
    d, e = 1 + 2.0**-20 * np.arange(600), np.full(599, 2.0**-26)
    d[300], d[500] = d[5], d[100]
    d[[299, 301, 499, 501]] = d[[4, 6, 99, 101]]
    assert np.diff(eigvalsh_tridiag(d, e)).min() < 2.0**-43
    workers = workers_of(d, e)
    assert "tree" not in workers and (workers == "wells").sum() <= 12
    assert_promises(d, e)


def test_a_cluster_that_neighbours_approach_takes_its_chain_to_the_tree(instruction_set):
    d, e = approached_cluster()
    runs = plan_of(d, e).runs()
    assert [worker for _, worker in runs] == ["recurrence", "tree", "recurrence"]
    assert len(runs[0][0]) == 50 and 14 <= len(runs[2][0]) <= 17
    assert_promises(d, e)


@pytest.mark.parametrize("matrix", [hard_matrix("lanczos", 230, 1), approached_cluster()])
def test_a_plan_is_a_value_that_pickles(matrix):
    made, n = plan_of(*matrix), len(matrix[0])
    stored = pickle.dumps(made)
    results = np.zeros((2, n, n))
    for own, out in zip((made, pickle.loads(stored)), results, strict=True):
        write.write_planned(bands_of(*matrix), own, out, 1)
        assert own.runs() == made.runs()
    assert np.array_equal(*results) and pickle.dumps(made) == stored
    assert np.array_equal(results[0].any(axis=1), workers_of(*matrix) != "tree")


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
@pytest.mark.parametrize("wall", [1e12, 1e30])
def test_the_tree_is_cut_at_walls(wall, row, instruction_set, monkeypatch):
    """Its vectors would otherwise err by eps of the wall. Without wells, clusters need them."""
    d, e = glued(20, 1e-12)
    d, e = np.insert(d, row, wall), np.insert(e, min(row, len(e)), 1)
    monkeypatch.setattr(refine, "VECTORS", plan.VECTORS._replace(wells=False))
    trees = listen(monkeypatch, _kernels.cuppen, "new_tree")
    w, v = eigh_tridiag(d, e)
    assert residual(d, e, w[:-1], v[:, :-1], abs(w[:-1]).max(), d != wall) <= 10
    assert "vectors" in {call[3] for call in trees}
    for diagonal, couplings, *_ in trees:
        at = diagonal.argmax()
        assert not couplings.ravel()[max(at - 1, 0) : at + 1].any()


@pytest.mark.parametrize("small_matrix", [0, 200], ids=["columns", "panels"])
@pytest.mark.parametrize("failing", [[0], [3, 120], list(range(0, 160, 3))])
def test_a_late_failure_goes_to_the_tree_in_a_zeroed_result(failing, small_matrix, monkeypatch):
    """Its worker has left entries where the tree's vector is zero, which the tree never writes."""
    for module in (memory, write, tree_vectors):
        monkeypatch.setattr(module, "ZEROED_BYTES", 0)
    monkeypatch.setattr(memory, "_SMALL", 0)
    monkeypatch.setattr(TUNING, "small_matrix", small_matrix)
    d, e = np.random.default_rng(0).permutation(160) / 160, np.full(159, 1e-4)
    expected = eigh_tridiag(d, e)[1]

    def fail_late(bands, planned, out, workers):
        outcome, _ = write.write_planned(bands, planned, out, workers)
        outcome["failed"][failing], out[failing] = 1, 0.25
        return outcome, True

    monkeypatch.setattr(refine, "write_planned", fail_late)
    w, v = eigh_tridiag(d, e)
    assert_eigenpairs(d, e, w, v, 10, 24)
    assert_sign_rule(v)
    assert np.array_equal(np.delete(v, failing, 1), np.delete(expected, failing, 1))
