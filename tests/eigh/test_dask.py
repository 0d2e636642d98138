"""rootsolve.dask, also on a cluster of separate processes."""

import os
import pickle
import signal

import dask
import dask.array as da
import numpy as np
import pytest
from dask.diagnostics import ProgressBar
from dask.sizeof import sizeof
from distributed import Client, LocalCluster, as_completed, futures_of
from hard_matrices import KINDS, hard_matrix
from repeating_matrices import repeating_matrix
from support import (
    assert_close,
    assert_eigenpairs,
    assert_sign_rule,
    run_python,
    use_instruction_set,
)

import rootsolve
import rootsolve.dask
from rootsolve import gallery
from rootsolve._input.matrix import read_matrix
from rootsolve._solver.refined.spectrum import Spectrum


def assert_agrees(d, e, w, v):
    expected = rootsolve.eigh_tridiag(d, e, refine=False)
    assert np.array_equal(w, expected[0]) and v.dtype == expected[1].dtype
    assert_close(v, expected[1], 16 * np.finfo(v.dtype).eps / 2**-52, scale=1)


@pytest.mark.parametrize(
    ("chunks", "blocks"),
    [
        ("auto", (1, 1)),
        (64, (5, 1)),
        ("240 kB", (3, 1)),
        ((150, 100), (2, 3)),
        ({0: 100}, (3, 1)),
        ({-2: 100, -1: 150}, (3, 2)),
        (((1, 299), -1), (2, 1)),
    ],
)
def test_chunks(chunks, blocks):
    d, e = gallery.goe(300)
    w, v = rootsolve.dask.eigh_tridiag(d, e, chunks=chunks)
    assert isinstance(v, da.Array) and v.numblocks == blocks
    assert_agrees(d, e, w, v.compute())


@pytest.mark.parametrize("chunks", [(-1, 37), (-1, 1000), (-1, "100 kB"), {0: -1, 1: 1}, (150, 99)])
def test_columns_are_those_of_eigh_tridiag_entry_by_entry(chunks):
    d, e = gallery.hermite(150)
    expected = rootsolve.eigh_tridiag(d, e)
    w, v = rootsolve.dask.eigh_tridiag(d, e, chunks=chunks)
    e[:] = 0  # the graph has its own copy
    assert v.numblocks[0] == 1 and np.array_equal(w, expected[0])
    np.testing.assert_allclose(v.compute(), expected[1], rtol=2e-15)


@pytest.mark.parametrize("kind", KINDS)
def test_blocks_of_columns_may_cut_clusters(kind, any_tuning):
    for seed, turn in enumerate([1, 1, 0.6 + 0.8j]):
        d, e = hard_matrix(kind, 230, seed, zeros=0.03 * seed)
        w, v = rootsolve.dask.eigh_tridiag(d, turn * e, chunks=(-1, 17))
        v = pickle.loads(pickle.dumps(v)).compute(scheduler="sync")
        assert_eigenpairs(d, turn * e, w, v, orthogonality=32)
        assert_sign_rule(v)
        assert_same_subspaces(w, v, rootsolve.eigh_tridiag(d, turn * e)[1])


def assert_same_subspaces(w, v, expected):
    """Within a run of close eigenvalues the basis is free. A lone vector has its sign too."""
    cuts = np.flatnonzero(np.diff(w) > 2.0**-17 * abs(w).max()) + 1
    for ours, theirs in zip(np.split(v, cuts, 1), np.split(expected, cuts, 1), strict=True):
        image = theirs if ours.shape[1] == 1 else theirs @ (theirs.conj().T @ ours)
        assert_close(ours, image, 2**20, 1)


def blocks_of_columns(d, e, width, machines=(), patch=None):
    """The blocks go in turn to these instruction sets, each with its own copy of the graph."""
    w, v = rootsolve.dask.eigh_tridiag(d, e, chunks=(-1, width))
    if not machines:
        return w, v.compute(scheduler="sync")
    graph, blocks = pickle.dumps(v), []
    for j in range(v.numblocks[1]):
        use_instruction_set(patch, machines[j % len(machines)])
        blocks.append(pickle.loads(graph).blocks[0, j].compute(scheduler="sync"))
    return w, np.hstack(blocks)


@pytest.mark.parametrize("seed", [59, 0, 1, 2])
def test_edges_of_blocks_that_cut_ghosts(seed, instruction_set):
    d, e = hard_matrix("lanczos", 230, seed)
    assert_eigenpairs(d, e, *blocks_of_columns(d, e, 17), 10, 24)


@pytest.mark.parametrize(
    "matrix",
    [
        hard_matrix("lanczos", 230, 59),
        hard_matrix("lanczos", 230, 2),
        gallery.glued_wilkinson(210, 1e-14),
        gallery.oscillator(200),
    ],
    ids=["ghosts", "many ghosts", "glued", "folded"],
)
def test_blocks_from_different_instruction_sets(matrix, instruction_set, monkeypatch):
    w, v = blocks_of_columns(*matrix, 17, rootsolve._kernels.supported, monkeypatch)
    assert_eigenpairs(*matrix, w, v, 10, 24)
    assert_sign_rule(v)


@pytest.mark.parametrize(
    "seed",
    [
        60,  # trials that start from the converged value fail
        400,
        1021,  # a cluster that trials only just tell apart
        3787,  # two trials find one vector
        7697,
        10497,  # vectors that are exact for different matrices
        421562,
    ],
)
def test_columns_where_eigenvalues_vanish_by_cancellation(seed, monkeypatch):
    d, e, _ = repeating_matrix(seed)
    w, v = blocks_of_columns(d, e, 10, rootsolve._kernels.supported, monkeypatch)
    assert_eigenpairs(d, e, w, v, 10, 24)


@pytest.mark.parametrize(
    ("seed", "width"),
    [
        (2243, 5),  # in these three, the basis held exact vectors
        (2243, 12),
        (2243, 29),
        (58608, 25),  # a size is measured far too small
    ],
)
def test_machines_agree_on_a_basis(seed, width, instruction_set, monkeypatch):
    d, e, _ = repeating_matrix(seed)
    w, v = blocks_of_columns(d, e, width, rootsolve._kernels.supported, monkeypatch)
    assert_eigenpairs(d, e, w, v, 10, 24)


def test_columns_of_repeating_matrices():
    for seed in range(int(os.environ.get("ROOTSOLVE_EXAMPLES", "60"))):
        d, e, _ = repeating_matrix(seed)
        assert_eigenpairs(d, e, *blocks_of_columns(d, e, 25), 10, 24)


@pytest.mark.parametrize("scale", [np.float32(1), np.complex64(1j), 1j])
def test_stored_columns_have_the_type_and_signs_of_the_others(scale):
    d, e = (x.astype(type(scale.real)) for x in repeating_matrix(1)[:2])
    e = e * scale
    assert Spectrum(read_matrix(d, e))._stored.size
    w, v = blocks_of_columns(d, e, 7)
    eps = np.finfo(d.dtype).eps / 2**-52
    assert v.dtype == e.dtype
    assert_eigenpairs(d, e, w, v, 10 * eps, 24 * eps)
    assert_sign_rule(v)


@pytest.mark.parametrize("row_sums", [False, True])
def test_columns_of_dimers_that_trials_only_just_tell_apart(row_sums, instruction_set):
    e = np.resize([0.870472252368927, 4.233319898512382e-14], 45)
    d = np.r_[e, 0] + np.r_[0, e] if row_sums else np.full(46, e[0])
    assert_eigenpairs(d, e, *blocks_of_columns(d, e, 25), 10, 24)


def test_a_graded_matrix_stores_no_columns():
    k = np.logspace(0, -30, 801)
    assert not Spectrum(read_matrix(k[1:] + k[:-1], -k[1:-1]))._stored.size


def test_columns_need_no_tree_in_the_graph():
    d, e = gallery.legendre(4000)
    graph = dict(rootsolve.dask.eigh_tridiag(d, e, chunks=(-1, 1000))[1].__dask_graph__())
    (source,) = (x for key, x in graph.items() if isinstance(key, str))
    assert 0.9 * len(pickle.dumps(source)) < sizeof(source) < 11 * d.nbytes


@pytest.mark.parametrize("chunks", [0, -5, 1.5, "big", (1, 2, 3), ((1, 2), -1)])
def test_bad_chunks(chunks):
    with pytest.raises(ValueError, match="chunks must be"):
        rootsolve.dask.eigh_tridiag(*gallery.goe(10), chunks=chunks)


def test_types_and_sizes():
    d, e = gallery.goe(40)
    for matrix in [(d.astype("f"), e.astype("f")), (d, 1j * e), ([2.0], []), ([], [])]:
        w, v = rootsolve.dask.eigh_tridiag(*matrix)
        assert_agrees(*matrix, w, v.compute())
        w, v = rootsolve.dask.eigh_tridiag(*matrix, chunks=(-1, 7))
        for found, expected in zip((w, v.compute()), rootsolve.eigh_tridiag(*matrix), strict=True):
            assert found.dtype == expected.dtype
            assert_close(found, expected, 2 * np.finfo(v.dtype).eps / 2**-52)


def test_the_tree_is_one_key_of_its_true_size():
    d, e = gallery.legendre(2000)
    graph = dict(rootsolve.dask.eigh_tridiag(d, e, chunks=500)[1].__dask_graph__())
    (tree,) = (x for key, x in graph.items() if isinstance(key, str))
    assert len(graph) == 4 + 1
    for x in (tree, rootsolve.decompose(d, e)):
        assert 0.9 < sizeof(x) / len(pickle.dumps(x)) < 1.1


def test_threads_share_the_tree_and_start_no_others(monkeypatch):
    monkeypatch.setattr(rootsolve.Decomposition, "__getstate__", None)
    _, v = rootsolve.dask.eigh_tridiag(*gallery.legendre(2000), chunks=500)
    monkeypatch.delattr(rootsolve._runtime.threads, "_pool")
    assert (v * v).sum().compute() == pytest.approx(2000)


def test_slices():
    _, v = rootsolve.dask.eigh_tridiag(*gallery.goe(100), chunks=30)
    whole = v.compute()
    for index in (np.s_[7], np.s_[::-3, 5], np.s_[[40, 2], 3:], np.s_[None, 5:5]):
        assert np.array_equal(v[index].compute(), whole[index])


def test_the_processes_scheduler():
    d, e = gallery.goe(300)
    w, v = rootsolve.dask.eigh_tridiag(d, e, chunks=100)
    assert_agrees(d, e, w, v.compute(scheduler="processes", num_workers=1))


@pytest.mark.skipif(dask.__version__ < "2025", reason="query planning is not yet part of Dask")
def test_query_planning():
    code = """
        import numpy as np, rootsolve.dask
        rootsolve.Decomposition.__getstate__ = None
        d, e = rootsolve.gallery.goe(90)
        for chunks in ("auto", 40, (40, 50)):
            w, v = rootsolve.dask.eigh_tridiag(d, e, chunks=chunks)
            assert np.allclose((v**2).compute() @ w, d, rtol=0, atol=1e-12)
            assert v.name != rootsolve.dask.eigh_tridiag(-d, e, chunks=chunks)[1].name
            print(v.numblocks)
    """
    planning = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    assert run_python(code, planning).splitlines() == ["(1, 1)", "(3, 1)", "(3, 2)"]


def test_progress_bar_and_zarr(tmp_path, capsys):
    zarr = pytest.importorskip("zarr")
    d, e = gallery.goe(300)
    w, v = rootsolve.dask.eigh_tridiag(d, e, chunks=64)
    with ProgressBar():
        v.to_zarr(tmp_path / "v.zarr")
    assert "100% Completed" in capsys.readouterr().out
    assert_agrees(d, e, w, zarr.open(str(tmp_path / "v.zarr"), mode="r")[:])


@pytest.fixture
def client(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_cluster_agrees(client):
    d, e = gallery.goe(1500)
    w, v = rootsolve.dask.eigh_tridiag(d, e, chunks=100)
    assert len({os.getpid(), *client.run(os.getpid).values()}) == 3
    assert_agrees(d, e, w, v.compute())
    d, e = gallery.wilkinson(601)
    w, v = rootsolve.dask.eigh_tridiag(d, e, chunks=(-1, 75))
    assert_eigenpairs(d, e, w, v.compute())


def test_cluster_survives_a_killed_worker(client, tmp_path):
    def pause(block, block_id=None):
        """Hold back the later blocks until the worker is dead."""
        import time

        for _ in range(6000):
            if block_id[0] != 7 or gate.exists():
                break
            time.sleep(0.01)
        return block

    d, e, gate = *gallery.goe(1500), tmp_path / "gate"
    w, v = rootsolve.dask.eigh_tridiag(d, e, chunks=100)
    v, pids = v.map_blocks(pause, meta=v._meta).persist(), client.run(os.getpid)
    first = next(as_completed(futures_of(v)))
    (holder,) = client.who_has(first)[first.key]
    assert not all(future.done() for future in futures_of(v))
    os.kill(pids[holder], getattr(signal, "SIGKILL", signal.SIGTERM))
    gate.touch()
    assert_agrees(d, e, w, v.compute())


def test_without_the_extra_the_error_says_what_to_install():
    code = """
        import sys
        sys.modules["dask"] = None
        try:
            import rootsolve.dask
        except ImportError as error:
            print(error)
    """
    assert '".[dask]"' in run_python(code)
