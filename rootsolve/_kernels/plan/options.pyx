# What a solve is for, and where its estimates come from. _solver/routes.py chooses these.

cdef enum Wanted:
    EIGENVALUES
    EIGENPAIRS
    WEIGHTS  # the squares of the vectors' first entries
    ISOLATED_PAIRS  # the caller finds the vectors of clusters
    PORTABLE_PLAN  # from which other machines write vectors that fit together

cdef enum Estimator:
    BY_BISECTION
    BY_COUNTS  # the same, but the shortest blocks are solved by QL
    BY_TREE
    GIVEN_PLAN

cdef struct Options:
    Wanted wanted
    Accuracy accuracy  # with MOST_DIGITS, only small eigenvalues are refined
    Estimator estimator
