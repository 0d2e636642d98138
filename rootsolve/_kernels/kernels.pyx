"""All kernels as one translation unit, compiled once per instruction set.

Each part uses only the parts above it. The Python layer validates; the kernels trust it.
"""

include "common.pyx"
include "arena.pyx"
include "buffers.pyx"
include "scaling.pyx"

# Cauchy sums in linear time
include "chebyshev.pyx"
include "boxes.pyx"
include "field.pyx"

# One merge
include "factor.pyx"
include "deflation.pyx"
include "iteration.pyx"
include "secular.pyx"
include "zhat.pyx"
include "boundary.pyx"
include "merge.pyx"

# The tree
include "leaves.pyx"
include "tree.pyx"
include "storage.pyx"

# Vectors from the tree
include "zolotarev.pyx"
include "tile.pyx"
include "product.pyx"
include "rows.pyx"
include "block.pyx"

# Routes without a tree
include "sturm.pyx"
include "twisted.pyx"
include "overlap.pyx"
include "ql.pyx"
