"""The kernels of Cuppen's divide and conquer, as one translation unit.

Each file uses only those above it. The Python layer validates, and the kernels trust it.
"""

include "base/imports.pxi"
include "base/common.pyx"
include "base/arena.pyx"
include "base/tasks.pyx"
include "base/buffers.pyx"
include "base/scaling.pyx"
include "base/column.pyx"
include "base/leaves.pyx"
include "base/jacobi.pyx"

# Cauchy sums in linear time
include "sums/chebyshev.pyx"
include "sums/boxes.pyx"
include "sums/multipole.pyx"

# One merge
include "merge/factor.pyx"
include "merge/deflation.pyx"
include "merge/iteration.pyx"
include "merge/evaluation.pyx"
include "merge/secular.pyx"
include "merge/loewner.pyx"
include "merge/end_rows.pyx"
include "merge/single_pass.pyx"
include "merge/merge.pyx"
include "merge/parallel.pyx"

# The tree
include "tree/ql.pyx"
include "tree/tree.pyx"
include "tree/rank_one.pyx"
include "tree/ring.pyx"
include "tree/storage.pyx"

# Vectors from the tree
include "products/zolotarev.pyx"
include "products/tile.pyx"
include "products/product.pyx"
include "products/rows.pyx"
include "products/right_hand_sides.pyx"
include "products/single_leaf.pyx"
