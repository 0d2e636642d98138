"""The kernels that refine eigenpairs on the matrix itself, as one translation unit.

They compute their own rounding errors, so this unit is compiled without contraction: a product is
rounded wherever it is not written as fused. Each file uses only those above it.
"""

include "base/imports.pxi"
include "base/common.pyx"
include "base/arena.pyx"
include "base/tasks.pyx"
include "base/buffers.pyx"
include "base/scaling.pyx"
include "base/double_double.pyx"
include "base/extended.pyx"
include "base/thresholds.pyx"
include "base/column.pyx"
include "base/leaves.pyx"
include "base/jacobi.pyx"

# From a matrix to scaled, unreduced blocks
include "blocks/similarity.pyx"
include "blocks/splitting.pyx"
include "blocks/block.pyx"
include "blocks/even_odd.pyx"
include "blocks/stack.pyx"

# Passes over the rows of a block
include "sweeps/sturm.pyx"
include "sweeps/underflow.pyx"
include "sweeps/plain.pyx"
include "sweeps/support.pyx"
include "sweeps/twisted.pyx"
include "sweeps/recurrence.pyx"
include "sweeps/twist.pyx"
include "sweeps/transfer.pyx"

# Eigenvalues, and their gaps
include "values/pairs.pyx"
include "values/closed_form.pyx"
include "values/nearly_diagonal.pyx"
include "values/brackets.pyx"
include "values/interpolation.pyx"
include "values/bisection.pyx"
include "values/windows.pyx"
include "values/gaps.pyx"

# Isolated vectors, and the caller's array
include "vectors/signs.pyx"
include "vectors/writer.pyx"
include "vectors/order.pyx"
include "vectors/phases.pyx"
include "vectors/perturbed.pyx"
include "vectors/assembly.pyx"
include "vectors/candidates.pyx"
include "vectors/acceptance.pyx"
include "vectors/refine.pyx"

# Small matrices, side by side
include "small/matrices.pyx"
include "small/root_free.pyx"
include "small/trial.pyx"
include "small/solve.pyx"

# The vectors and weights of clusters
include "clusters/groups.pyx"
include "clusters/pivot_rows.pyx"
include "clusters/local_basis.pyx"
include "clusters/projection.pyx"
include "clusters/ritz_pairs.pyx"
include "clusters/ritz_vectors.pyx"
include "clusters/basis.pyx"
include "clusters/filter.pyx"
include "clusters/orthogonal.pyx"
include "clusters/weights.pyx"
include "clusters/unsymmetric.pyx"

# Who computes what
include "plan/options.pyx"
include "plan/reduction.pyx"
include "plan/jobs.pyx"
include "plan/estimates.pyx"
include "plan/doubts.pyx"
include "plan/methods.pyx"
include "plan/series.pyx"
include "plan/plan.pyx"
include "plan/write.pyx"
include "plan/corrections.pyx"
include "plan/correct.pyx"
include "plan/verify.pyx"
include "plan/weigh.pyx"
include "plan/portable.pyx"
include "plan/solution.pyx"

include "driver.pyx"
