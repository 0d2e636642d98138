"""The norms of all eigenvectors of gallery.legendre(n), on a local cluster with little memory."""

import argparse
import time

import numpy as np
from distributed import Client, LocalCluster

import rootsolve.dask


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("n", type=int, nargs="?", default=100_000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--memory", default="2GB", help="the limit of each worker")
    options = parser.parse_args()
    cluster = LocalCluster(
        n_workers=options.workers,
        threads_per_worker=1,
        memory_limit=options.memory,
        dashboard_address="127.0.0.1:0",
    )
    with cluster, Client(cluster):
        start = time.perf_counter()
        _, v = rootsolve.dask.eigh_tridiag(*rootsolve.gallery.legendre(options.n))
        print(f"{v.nbytes / 1e9:.3g} GB in {v.npartitions} blocks", flush=True)
        planted = time.perf_counter()
        norms = np.sqrt((v * v).sum(axis=0).compute())
        print(f"tree {planted - start:.1f} s, norms {time.perf_counter() - planted:.0f} s")
        print(f"worst error {abs(norms - 1).max() / 2**-52:.1f} eps")


if __name__ == "__main__":
    main()
