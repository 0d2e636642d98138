"""bench/benchmark.py on tiny matrices, or with no clock: what it times, and what it concludes."""

import hashlib
import json
import os
import pickle
from collections import Counter
from functools import partial

import benchmark
import numpy as np
import pytest
import scipy.linalg
from parts import against_itself, against_lapack, summaries, timing
from parts.correct_digits import positive_eigenvalue, value_digits
from parts.hard import HARD
from parts.peers import dpteqr
from parts.plain import PLAIN, jacobi
from parts.report import Scope
from scipy.special import roots_jacobi
from support import assert_close

from rootsolve import eigvalsh_tridiag, gallery

RACES = ["vectors", "values", "subsets", "calls", "neighbours", "batches", "variants"]


def test_plain_matrices_have_no_symmetry():
    assert_close(eigvalsh_tridiag(*jacobi(20)), roots_jacobi(20, 0.5, 2)[0], 64)
    for make in PLAIN.values():
        d, e = make(20)
        assert len(set(d)) == 20 and e.all()


@pytest.mark.parametrize("name", HARD)
def test_hard_matrices_have_a_tiny_gap(name):
    d, e = HARD[name](200)
    w = scipy.linalg.eigvalsh_tridiagonal(d, e)
    assert len(w) == 200 and np.diff(w).min() < 2e-6 * abs(w).max()


def test_numpy_is_given_the_same_batch():
    for ours, peers in against_lapack.batch_calls(3, 5).values():
        (peer,) = peers.values()
        np.testing.assert_allclose(np.sort(ours()[0]), np.sort(peer()[0].real), atol=1e-12)


def test_the_reference_and_dpteqr_find_the_laplacians_spectrum():
    matrix, w = gallery.laplacian(30), 4 * np.sin(np.pi * np.arange(1, 31) / 62) ** 2
    exact = {k: positive_eigenvalue(matrix, k) for k in (0, 7, 29)}
    assert value_digits(exact, w) > 14.5 and value_digits(exact, dpteqr(*matrix)) > 12
    w[0] *= 1 + 1e-7
    assert value_digits(exact, w) == pytest.approx(7, abs=0.01)


def test_only_a_beaten_rival_or_a_long_call_loses_its_turns(monkeypatch):
    turns = Counter()

    def turn(call):
        turns[call.args[0]] += 1
        return call()

    def diverge(name):
        raise np.linalg.LinAlgError(name)

    seconds = {"ours": 0.5, "long": 5, "best": 0.1, "close": 0.15, "beaten": 0.3}
    contenders = {x: partial(seconds.get, x) for x in seconds} | {
        "fails": partial(diverge, "fails")
    }
    monkeypatch.setattr(timing, "_turn", turn)
    found = timing.race(contenders, rivals=["best", "close", "beaten", "fails"])
    assert {name: x.best for name, x in found.items()} == seconds
    assert turns == {"ours": 3, "long": 1, "best": 3, "close": 3, "beaten": 1, "fails": 1}


def test_a_section_cannot_cap_the_threads_of_the_next(monkeypatch):
    def capping(scope):
        seen.append(os.environ.get("OMP_NUM_THREADS"))
        os.environ["OMP_NUM_THREADS"] = "1"
        yield {"n": 1}

    seen = []
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    monkeypatch.setitem(benchmark.SECTIONS, "capping", capping)
    benchmark.run_sections(["capping"] * 2, Scope({}, 10), None)
    assert seen == ["8", "8"]


def test_no_call_is_timed_twice(monkeypatch):
    calls = Counter()

    def race(contenders, *arguments, **options):
        for call in contenders.values():
            if getattr(call.func, "__name__", "") == "eigh_tridiag":
                d, e, values_only, *_ = *call.args, call.keywords.get("eigvals_only", False)
                others = sorted(x for x in call.keywords.items() if x[0] != "eigvals_only")
                key = pickle.dumps((d.tobytes(), e.tobytes(), values_only, others))
                calls[d.shape, hashlib.sha256(key).digest()] += 1
        return dict.fromkeys(contenders, timing.Timing(1.0, 0.0))

    for module in (against_lapack, against_itself):
        monkeypatch.setattr(module, "race", race)
    assert all(list(benchmark.SECTIONS[name](Scope({}))) for name in RACES)
    assert len(calls) > 40 and [key[0] for key, count in calls.items() if count > 1] == []


def test_summaries():
    def rows(*cells):
        common = {"wanted": "pairs", "peer": "stevd, 1 thread"}
        columns = ("matrix", "n", "speed-up")
        return [dict(zip(columns, x, strict=True), call=x[0], kind=x[0], **common) for x in cells]

    tables = summaries.derived_tables(
        {
            "hardware": "a laptop",
            "collection": rows(("a", 5, 0.5), ("b", 9, 20.0), ("c", 7, 0.8), ("d", 7, None)),
            "hard": rows(("a", 5, 2.0), ("a", 50, 8.0)),
            "bands": rows(("a", 9, 30.0), ("b", 9, 6.0)),
            "batches": rows(("a", 4, 3.0), ("a", 8, 5.0)),
            "weak_spots": rows(("lost", 4, 0.25), ("lost", 5, 0.5), ("tied", 4, 0.95)),
            "vectors": rows(("a", 10, 99.0), ("a", 100, 14.0), ("b", 100, 12.0)),
            "subsets": rows(("a", 100, 3.0), ("b", 100, 7.0)),
        }
    )
    assert list(tables["collection"][0].values()) == ["pairs", 3, pytest.approx(2), 0.5, 20, 2]
    assert tables["hard"] == [{"matrix": "a", "pairs": "2.0; 8.0"}]
    assert tables["batches"] == [{"call": "a", "n = 4": "3.0", "n = 8": "5.0"}]
    lost = [list(row.values()) for row in tables["losses"]]
    assert lost == [["`a`, pairs", "stevd", 2], ["lost", "stevd", 4]]
    assert [list(row.values())[1] for row in tables["speed"]] == [
        "12 at n = 100",
        "3.0 at n = 100",
        "2.0 in the geometric mean; SciPy wins on 2, by up to 2.0",
        "4.0 in the geometric mean, and at least 2.0",
        "6.0 to 30",
        "3.0 to 5.0",
    ]


@pytest.mark.skipif(
    np.lib.NumpyVersion(scipy.__version__) < "1.17.0", reason="the peers need stevd and batches"
)
def test_a_small_run_fills_the_pages(tmp_path, monkeypatch, capsys):
    for name, value in [("_SPIN_SECONDS", 0), ("_TURN_SECONDS", 1e-12)]:
        monkeypatch.setattr(timing, name, value)
    monkeypatch.setattr(benchmark, "CHECKOUT", tmp_path)
    files, saved = [str(tmp_path / f"{n}.npz") for n in (3, 70)], tmp_path / "results.json"
    for file, n in zip(files, (3, 70), strict=True):
        np.savez(file, *gallery.goe(n))
    sections = sorted(
        {*benchmark.SECTIONS, *benchmark.FILE_SECTIONS} - {"dask", "gradients", "memory"}
    )
    benchmark.main(
        ["--largest", "12", "--files", *files, "--json", str(saved), "--only", *sections]
    )
    assert len(json.loads(saved.read_text())["collection"]) == 2 * 3
    assert "All pairs of 2 matrices of STCollection" in capsys.readouterr().out

    pytest.importorskip("matplotlib")
    (tmp_path / "docs/images").mkdir(parents=True)
    readme, page = tmp_path / "README.md", tmp_path / "docs/performance.md"
    readme.write_text("above\n<!-- speed -->\nstale\n<!-- /speed -->\nbelow")
    page.write_text("<!-- memory --><!-- /memory -->")
    with pytest.raises(SystemExit):
        benchmark.main(["--draw", str(saved)])
    assert "lack ['memory']" in capsys.readouterr().err and "stale" in readme.read_text()
    page.write_text("<!-- relative --><!-- /relative -->")
    benchmark.main(["--draw", str(saved)])
    text = readme.read_text(encoding="utf-8")
    assert "stale" not in text and "at n = 12" in text and text.endswith("below")
    assert "| dpteqr | stemr | stebz |" in page.read_text(encoding="utf-8")
    assert (tmp_path / "docs/images/collection.png").stat().st_size
