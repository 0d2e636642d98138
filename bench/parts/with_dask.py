"""The section of the benchmark that runs rootsolve.dask on a local cluster with little memory."""

import time
from collections.abc import Iterator

import numpy as np

from .plain import jacobi
from .report import Row, Scope
from .timing import Timing


def dask(scope: Scope) -> Iterator[Row]:
    """The norms of all eigenvectors of `jacobi`, on two worker processes of 2 GB each."""
    from distributed import Client, LocalCluster  # the other sections run without it

    import rootsolve.dask

    options = {"memory_limit": "2GB", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster):
        rootsolve.dask.eigh_tridiag(*jacobi(64), chunks=4)[1].compute()  # imports
        for size, blocks in [(20_000, "rows"), (50_000, "columns")]:
            n = scope.rows(size)
            chunks = "auto" if blocks == "rows" else (-1, "auto")
            start = time.perf_counter()
            _, v = rootsolve.dask.eigh_tridiag(*jacobi(n), chunks=chunks)
            ready = time.perf_counter()
            norms = np.sqrt((v * v).sum(axis=0).compute())
            end = time.perf_counter()
            if abs(norms - 1).max() > 1e-12:
                raise ArithmeticError("the eigenvectors do not have unit length")
            times = {"eigenvalues": Timing(ready - start, None), "norms": Timing(end - ready, None)}
            yield {"n": n, "GB of vectors": v.nbytes / 1e9, "blocks of": blocks, **times}
