# The plan: what is due of each pair, and which worker gives its vector. The first row decides.
#
#     a pair that is not due, or where no vectors are wanted           NOBODY
#     linked to a cluster from the tree                                TREE
#     in a group                                                       WELLS
#     refinable                                                        RECURRENCE
#     any other                                                        TREE
#
# A few tight pairs that would take many others with them are first resolved in two doubles.

cdef enum:
    NEAREST_ZERO = 256  # eigenvalues alone: how many are refined in a block that is not graded
    MOST_PROVED = 16  # refinable pairs in a group that only serves to prove a cluster
    RESOLVING_COST = 4  # of a tight pair, in vectors that need not leave the recurrence (measured)
    TREE_COST = 64  # of starting on the tree, in the same unit

cdef struct Aim:
    bint everything  # all wanted pairs are due, and not just the small ones
    bint vectors, wells, chains

cdef object no_groups = new_groups(0)


cdef void mark_small(const Band* band, Pair* pairs) noexcept nogil:
    """The wanted pairs whose values are small, outwards from zero."""
    cdef const Block* block = band.block
    cdef Py_ssize_t _, k, below, above = block.first
    while above < block.stop and pairs[above].value < 0:
        above += 1
    below = above - 1
    for _ in range(band.n if block.graded else <Py_ssize_t>NEAREST_ZERO):
        if above < block.stop and (below < block.first or pairs[above].value < -pairs[below].value):
            k, above = above, above + 1
        elif below >= block.first:
            k, below = below, below - 1
        else:
            break
        if fabs(pairs[k].value) >= SMALL * block.norm:
            break
        pairs[k].due = max(pairs[k].due, <char>MOSTLY)


cdef bint survey_block(const Known* known, bint everything) noexcept nogil:
    """Say what is due and what is crowded. Tells whether a pair is due that cannot be refined."""
    cdef const Block* block = known.band.block
    cdef Pair* pairs = known.pairs
    cdef bint troubled = False
    cdef Py_ssize_t k
    if everything:
        for k in range(block.first, block.stop):
            pairs[k].due = WHOLLY
    else:
        mark_small(known.band, pairs)
        for k in range(block.first, block.stop if block.spread < INFINITY else 0):
            pairs[k].due = NOT_DUE if is_good_enough(pairs + k, False) else pairs[k].due
    measure_gaps(known)
    for k in range(known.first, known.stop):
        if not is_refinable(pairs + k):
            if pairs[k].standing == USUAL and is_crowded(known, k, 0):
                pairs[k].standing = CROWDED
            troubled |= pairs[k].due != NOT_DUE
    return troubled


cdef int find_groups(
    const Known* known, Py_ssize_t number, bint proving, Groups* groups
) except -1 nogil:
    """Around the pairs that are due and not refinable or, for a proof, open."""
    cdef const Block* block = known.band.block
    cdef const Pair* pair
    cdef Py_ssize_t k = block.first
    cdef Group group
    group.block = number
    while k < block.stop:
        pair = known.pairs + k
        if pair.due == NOT_DUE or is_refinable(pair) or (proving and not is_open(pair)):
            k += 1
        elif grow_group(known, k, <Py_ssize_t>MOST_PROVED if proving else block.n, &group):
            add_group(groups, &group)
            k = group.stop
        else:
            while k < block.stop and not is_refinable(known.pairs + k):
                k += 1
    return 0


cdef void assign_workers(const Known* known, const Groups* groups, Py_ssize_t since) noexcept nogil:
    cdef const Block* block = known.band.block
    cdef Pair* pairs = known.pairs
    cdef const Group* group
    cdef Py_ssize_t g, k
    for k in range(block.first, block.stop):
        pairs[k].worker = RECURRENCE if is_refinable(pairs + k) else TREE
    for g in range(since, groups.count):
        group = groups.group + g
        for k in range(max(group.first, block.first), min(group.stop, block.stop)):
            pairs[k].worker = WELLS


cdef inline bint mark_few(
    Pair* pairs, Py_ssize_t first, Py_ssize_t stop, Worker worker, Py_ssize_t saved
) noexcept nogil:
    """Mark the worker's tight pairs in a range if resolving them costs less than it may save. It
    saves nothing if one has a good start already, and its size is what keeps it tight."""
    cdef Py_ssize_t k, tight = 0
    for k in range(first, stop):
        if pairs[k].worker == worker and not is_refinable(pairs + k):
            if is_separated(pairs + k):
                return False
            tight += 1
    if tight == 0 or (RESOLVING_COST + 1) * tight > stop - first + saved:
        return False
    for k in range(first, stop):
        pairs[k].marked |= pairs[k].worker == worker and not is_refinable(pairs + k)
    return True


cdef bint mark_costly(const Known* known, const Groups* groups, Py_ssize_t since) noexcept nogil:
    cdef const Block* block = known.band.block
    cdef const Group* group
    cdef Py_ssize_t g, k, stop, first = block.first
    cdef bint marked = False
    for k in range(known.first, known.stop):
        known.pairs[k].marked = False
    for g in range(since, groups.count):
        group = groups.group + g
        marked |= mark_few(
            known.pairs, max(group.first, block.first), min(group.stop, block.stop), WELLS, 0
        )
    while first < block.stop:
        stop = end_of_chain(known.band, known.pairs, first)
        marked |= mark_few(known.pairs, first, stop, TREE, TREE_COST)
        first = stop
    return marked


cdef inline bint is_good_enough(const Pair* pair, bint values_only) noexcept nogil:
    if pair.due == MOSTLY:
        return pair.error <= GOOD_ENOUGH * fabs(pair.value)
    return values_only and pair.worker == TREE and pair.error <= EPS * fabs(pair.value)


@cython.final
cdef class Planner:
    """Takes the troubled blocks through the steps, all blocks at once."""

    cdef Stage stage
    cdef Groups groups
    cdef Aim aim
    cdef Py_ssize_t* troubled
    cdef Py_ssize_t count, workers
    cdef Band band

    cdef inline Known known(self, Py_ssize_t j) noexcept nogil:
        cdef const Block* block = self.stage.stack.block + self.troubled[j]
        self.band = band_in(self.stage.stack, block)
        return known_in(&self.band, self.stage.pairs + block.start, self.stage.by_counts)

    cdef int find_peaks(self, bint proving) except -1:
        self.stage.groups = self.groups.group
        add_peak_tasks(&self.stage, self.groups.count, proving)
        return run_stage(&self.stage, peaks_task, self.workers)

    cdef int prove_clusters(self) except -1:
        """Most small clusters are true ones, which the sizes of their wells show at little cost."""
        cdef Known known
        cdef Py_ssize_t j
        for j in range(self.count):
            known = self.known(j)
            find_groups(&known, self.troubled[j], True, &self.groups)
        self.find_peaks(True)
        self.groups.count = 0
        return 0

    cdef bint mark(self, Py_ssize_t j, Step step) except -1:
        cdef Known known = self.known(j)
        cdef Py_ssize_t since = self.groups.count
        if step == CERTIFY:
            return mark_doubts(&known)
        if step == SAMPLE:
            return mark_sample(&known)
        if step == MEASURE:
            return mark_unmeasured(&known, self.aim.vectors)
        self.assign(j)
        return mark_costly(&known, &self.groups, since)

    cdef bint take_step(self, Step step) except -1:
        """Tells whether there was anything to do."""
        cdef Known known
        cdef Py_ssize_t j
        for j in range(self.count):
            if self.mark(j, step):
                known = self.known(j)
                add_tasks(
                    &self.stage, self.band.block, known.first, known.stop, taken_by(step), step
                )
        if self.stage.tasks == 0:
            return False
        run_stage(&self.stage, settle_task, self.workers)
        for j in range(self.count):
            known = self.known(j)
            measure_gaps(&known)
            if step == SAMPLE:
                spare_chain(&known)
            elif step != CERTIFY:
                find_exposures(&known)
        return True

    cdef int assign(self, Py_ssize_t j) except -1:
        cdef Known known = self.known(j)
        cdef Py_ssize_t since = self.groups.count
        if self.aim.wells:
            find_groups(&known, self.troubled[j], False, &self.groups)
        assign_workers(&known, &self.groups, since)
        return 0

    cdef int share_vectors(self) except -1:
        cdef Known known
        cdef Py_ssize_t j
        if self.take_step(RESOLVE):
            self.groups.count = 0
            for j in range(self.count):
                self.assign(j)
        self.find_peaks(False)
        for j in range(self.count if self.aim.chains else 0):
            known = self.known(j)
            extend_chains(&self.band, known.pairs)
        return 0

    cdef int finish_dues(self) except -1:
        """What cannot be refined is not due, and nor is what counts have found well enough."""
        cdef Known known
        cdef Py_ssize_t j, k
        cdef Pair* pair
        for j in range(self.count):
            known = self.known(j)
            for k in range(self.band.block.first, self.band.block.stop):
                pair = known.pairs + k
                if not is_refinable(pair) or is_good_enough(pair, self.aim.chains):
                    pair.due = NOT_DUE
        return 0


cdef Groups make_plan(
    const Stack* stack, Pair* pairs, bint by_counts, Aim aim, Arena* arena, Py_ssize_t workers
):
    cdef Py_ssize_t* troubled = take_indices(arena, stack.blocks)
    cdef Py_ssize_t b, k, count = 0
    cdef const Block* block
    cdef Known known
    cdef Band band
    with nogil:
        for b in range(stack.blocks):
            block = stack.block + b
            if not block.closed and block.first < block.stop:
                band = band_in(stack, block)
                known = known_in(&band, pairs + block.start, by_counts)
                troubled[count] = b
                count += survey_block(&known, aim.everything)
                for k in range(block.first, block.stop if aim.vectors else 0):
                    known.pairs[k].worker = RECURRENCE
    if count == 0:
        return Groups(NULL, 0, 0, arena)

    cdef Planner planner = Planner.__new__(Planner)
    planner.stage, planner.groups.arena = open_stage(stack, pairs, arena), arena
    planner.stage.by_counts, planner.aim = by_counts, aim
    planner.troubled, planner.count, planner.workers = troubled, count, workers
    planner.prove_clusters()
    if planner.take_step(CERTIFY):
        if aim.vectors and aim.chains:
            planner.take_step(SAMPLE)
        planner.take_step(MEASURE)
    if aim.vectors:
        planner.share_vectors()
    planner.finish_dues()
    return planner.groups


def settle(
    Bands bands, starts, bint by_counts, bint everything, bint vectors, bint wells, bint chains,
    Py_ssize_t workers,
):
    """Turn the starts into the plan's pairs, in place, and return its groups. Pairs that are due
    already stay so."""
    cdef Scratch scratch = borrow()
    cdef Groups groups = make_plan(
        &bands.stack, <Pair*>data_of(starts), by_counts, Aim(everything, vectors, wells, chains),
        &scratch.inner, workers,
    )
    result = new_groups(groups.count) if groups.count else no_groups
    if groups.count:
        memcpy(data_of(result), groups.group, groups.count * sizeof(Group))
    give_back(scratch)
    return result


def hand_over(Bands bands, planned, outcome, bint chains):
    """Return the pairs of a new plan, with the values found and with all failures at the tree."""
    cdef const Stack* stack = &bands.stack
    cdef const Pair* old = <const Pair*>data_of(planned)
    cdef const Found* found = <const Found*>data_of(outcome)
    result = np.zeros(stack.count * stack.n, pair_type)
    cdef Pair* pairs = <Pair*>data_of(result)
    cdef const Block* block
    cdef Py_ssize_t b, k
    cdef Band band
    with nogil:
        for b in range(stack.blocks):
            block = stack.block + b
            for k in range(block.start + block.first, block.start + block.stop):
                pairs[k] = old[k]
                pairs[k].value, pairs[k].low = found[k].value, found[k].low
                pairs[k].standing = VETTED
                if found[k].failed:
                    pairs[k].worker = TREE
                if pairs[k].worker == TREE:
                    pairs[k].due = NOT_DUE
            if chains:
                band = band_in(stack, block)
                extend_chains(&band, pairs + block.start)
    return result
