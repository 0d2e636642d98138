"""Band matrices and band pencils.

`problem` scales and splits, `routes` chooses a method by `costs`, `estimates` finds eigenvalues
roughly, and `pairs` and `clusters` refine them with their vectors.
"""
