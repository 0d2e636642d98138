"""Error measures and referees that share no code with the package."""

import importlib
import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from scipy.linalg import lapack

EPS = 2.0**-52
METHODS = ("transformed", "bns")

# Sizes at which a few dozen rows already use every level, box, panel and thread.
TINY_TUNING = {
    "leaf": 3,
    "sum_box": 3,
    "direct_sums": 4,
    "product_box": 5,
    "direct_products": 3,
    "panel_rows": 11,
    "small_matrix": 4,
    "small_rows": 1,
    "small_unsymmetric_rows": 1,
    "few_rows": 3,
    "few_values": 3,
    "level_cost": 1,
    "free_rows": 4,
    "serial_steps": 32,
    "thread_seconds": 1e-9,
    "serial_rows": 6,
    "part_rows": 16,
    "task_rows": 32,
    "task_steps": 256,
}


def use_instruction_set(patch, name):
    kernels = importlib.import_module("rootsolve._kernels")
    for unit in kernels.UNITS:
        patch.setattr(kernels, unit, kernels.load(unit, name))


def every_configuration():
    """Each instruction set with each tuning is in force while its name is yielded."""
    tuning = importlib.import_module("rootsolve._runtime.tuning").TUNING
    for name in importlib.import_module("rootsolve._kernels").supported:
        for label, sizes in (("tuned", {}), ("tiny", TINY_TUNING)):
            with pytest.MonkeyPatch.context() as patch:
                use_instruction_set(patch, name)
                for size, value in sizes.items():
                    patch.setattr(tuning, size, value)
                yield f"{name}, {label}"


def dense(d, e):
    e = np.asarray(e)
    return np.diag(d) + np.diag(e, -1) + np.diag(e.conj(), 1)


def lapack_eigh(d, e):
    """Eigenpairs from dstedc, through dstevd or, in a SciPy without it, through dsyevd."""
    if len(d) == 1:
        return np.array(d, float), np.ones((1, 1))
    w, v, info = lapack.dstevd(d, e) if hasattr(lapack, "dstevd") else lapack.dsyevd(dense(d, e))
    assert info == 0
    return w, v


def unit_exponent(*arrays):
    return -int(np.frexp(max(abs(x).max(initial=0) for x in arrays))[1])


def overlap(v):
    """V'V - I, far within one eps whatever the BLAS. The plain product errs by 5 to 50 eps."""
    v = v.astype(np.result_type(v, float), copy=False)
    head = (v * 2.0**25).round() / 2.0**25  # its inner products are exact in any order
    exact = head.conj().T @ head - np.eye(v.shape[1])
    return exact + (head.conj().T @ (v - head) + (v - head).conj().T @ v)


def lost_orthogonality(v):
    """The worst column of V'V - I, in eps."""
    return np.linalg.norm(overlap(v), axis=0).max(initial=0) / EPS


def errors(d, e, w, v):
    """Worst column of T V - V W, over the 2-norm of T, and of V'V - I. Both in eps."""
    shift = unit_exponent(d, e)
    d, w = np.ldexp(np.asarray(d, float), shift), np.ldexp(np.asarray(w, float), shift)
    e = np.ldexp(e.real, shift) + (1j * np.ldexp(e.imag, shift) if e.dtype.kind == "c" else 0)
    v = v.astype(np.result_type(v, float))
    image = (d[:, None] - w) * v
    image[1:] += e[:, None] * v[:-1]
    image[:-1] += e.conj()[:, None] * v[1:]
    norm = max(abs(x).max(initial=0) for x in (d, e, w)) or 1
    return np.linalg.norm(image, axis=0).max(initial=0) / EPS / norm, lost_orthogonality(v)


def assert_eigenpairs(d, e, w, v, residual=16, orthogonality=64):
    assert v.shape == (len(d), len(w))
    assert (w[1:] >= w[:-1]).all()
    found = errors(np.asarray(d), np.asarray(e), w, v)
    assert found[0] <= residual and found[1] <= orthogonality, found


def assert_neighbours_orthogonal(v, reach=16, orthogonality=64):
    """Each column against at least `reach` on either side, which is where orthogonality is lost."""
    for start in range(0, v.shape[1], reach):
        near = v[:, start : start + 2 * reach]
        assert lost_orthogonality(near) <= orthogonality, start


def assert_sign_rule(v):
    leads = (abs(v) >= (1 - 2.0**-20) * abs(v).max(axis=0)).argmax(axis=0)
    leads = v[leads, np.arange(v.shape[1])]
    assert (leads.real > 0).all() and not leads.imag.any()


def assert_close(actual, expected, eps, scale=None):
    """Agreement within `eps` roundings of `scale`, by default the largest expected entry."""
    expected = np.asarray(expected)
    assert np.shape(actual) == expected.shape
    scale = abs(expected).max(initial=0) if scale is None else scale
    assert abs(actual - expected).max(initial=0) <= eps * EPS * scale


def run_python(code, env=None):
    """Run code in a new interpreter, which must succeed quietly. Returns what it printed."""
    timeout = float(os.environ.get("ROOTSOLVE_HANG_SECONDS", "120"))
    command = [sys.executable, "-P", "-c", textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, env=env, timeout=timeout)
    assert (done.returncode, done.stderr) == (0, ""), f"status {done.returncode}: {done.stderr}"
    return done.stdout
