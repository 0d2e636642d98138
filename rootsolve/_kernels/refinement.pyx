"""The kernels that work on the matrix itself, as one translation unit per instruction set.

They carry their own rounding errors along, so this unit is compiled without contraction: a product
is rounded wherever it is not written as fused. Each part uses only the parts above it.
"""

include "base/imports.pyx"
include "base/common.pyx"
include "base/arena.pyx"
include "base/tasks.pyx"
include "base/buffers.pyx"
include "base/scaling.pyx"
include "base/double_double.pyx"
include "base/extended.pyx"
include "tree/column.pyx"
include "thresholds.pyx"

# Reduce
include "band/similar.pyx"
include "band/cuts.pyx"
include "band/band.pyx"
include "band/closed.pyx"
include "band/fold.pyx"
include "band/walls.pyx"
include "band/stack.pyx"
include "band/diagonal.pyx"

# Solve, as leaves or by Sturm counts
include "tree/leaves.pyx"
include "plan/pairs.pyx"
include "sturm/counts.pyx"
include "sturm/brackets.pyx"
include "sturm/guesses.pyx"
include "sturm/bisection.pyx"
include "sturm/windows.pyx"
include "band/bands.pyx"
include "sturm/vanishing.pyx"

# The caller's array
include "output/signs.pyx"
include "output/writer.pyx"
include "output/perturbed.pyx"
include "output/phases.pyx"
include "output/order.pyx"

# The recurrence
include "recurrence/plain.pyx"
include "recurrence/locate.pyx"
include "recurrence/twisted.pyx"
include "recurrence/recurrence.pyx"
include "recurrence/deliver.pyx"
include "recurrence/refine.pyx"

# Plan
include "plan/gaps.pyx"
include "plan/groups.pyx"
include "plan/chains.pyx"
include "plan/tasks.pyx"
include "plan/starts.pyx"
include "plan/doubts.pyx"
include "clusters/peaks.pyx"
include "plan/plan.pyx"

# Write, clusters included
include "clusters/hats.pyx"
include "clusters/reduced.pyx"
include "clusters/inner.pyx"
include "clusters/wells.pyx"
include "clusters/filter.pyx"
include "clusters/twists.pyx"
include "output/write.pyx"
include "at_once.pyx"
