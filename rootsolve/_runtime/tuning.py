"""Every size that was chosen for speed. Tests shrink them to build deep trees on small inputs.

None of them may depend on the number of workers if it changes the order of any arithmetic. The
measured ones are minima of timings on a Skylake Xeon with AVX-512; all those minima are flat.
"""


class Tuning:
    # The recursion and the multipole method; the kernels read these five, and two below.
    leaf = 16  # most rows of a leaf; the kernels allow no more
    sum_box = 32  # poles per box in the secular sums (measured)
    direct_sums = 256  # up to this many poles, direct sums beat boxes (measured)
    product_box = 40  # poles per box in panel products (measured)
    direct_products = 112  # up to this many live sources, the direct product wins (measured)

    # Panels.
    panel_rows = 192  # most rows per panel: wider ones leave the cache (measured)
    panel_entries = 1 << 24  # most entries per panel, which bounds memory and the wait for Ctrl-C
    block_entries = 1 << 23  # the same for right-hand sides, whose sources are all live
    unit_rows = 24  # rows per panel of a rank-one problem, whose cost per entry grows with them

    # Routes.
    # Up to this n, QL and one trial per pair beat the general way: from half of it on, only where
    # a third of the pairs are wanted (measured).
    small_rows = 32
    small_unsymmetric_rows = 64  # the same where the general way is Python's; the kernels' limit
    few_rows = 64  # up to this n, Sturm counts beat the tree for a whole spectrum (measured)
    few_values = (
        256  # for a subset of up to this many, Sturm counts beat the tree at any n (measured)
    )
    level_cost = 100  # and so they do for this many eigenvalues per level of the tree (measured)
    free_rows = 128  # from which those levels are counted (measured)
    small_matrix = 200  # up to this n, all row panels cost less than a few columns (measured)
    column_share = 4  # walking down for n / 4 columns costs as much as all row panels (measured)
    exact_subset = 256  # a subset of up to this many eigenvalues is refined whole
    exact_rule = 20_000  # and so is a Gauss rule of up to this many nodes, in about half a second

    # Scheduling, which never changes a result.
    thread_seconds = 7e-5  # less work than this does not repay waking a thread (measured)
    serial_rows = 160  # up to this n, two panels in one call beat two threads (measured)
    part_rows = 4096  # a task takes about this many roots of a merge, or rows of a batch
    task_rows = 1 << 16  # most roots per task, so that Ctrl-C is prompt
    task_steps = 1 << 22  # the same for the steps of a recurrence
    serial_steps = 1 << 12  # up to this many pairs times rows, a solve does not ask for threads


TUNING = Tuning()
