# Vectors of a non-symmetric matrix where the recurrence does not reach: in clusters, and beyond a
# coupling that acts one way. They are products of ratios from the pivots of T - x, in two doubles.

cdef enum:
    MOST_WIDENINGS = 130  # of a bracket, by 2**8 each: from the least size to the norm
    HALVINGS = 56  # of a bracket of 2**-45 of the size, to the noise of two doubles

cdef extern from *:
    const double FIRST_BRACKET "0x1p-46"
    const double NOISE "0x1p-104"  # of the terms of a sum in two doubles
    const double CLEAR_OF_NOISE "0x1p-94"  # of a size
    const double NUDGE "0x1p-38"  # of the first bracket: how far off a value its size is measured


@cython.final
cdef class Twists:
    """d, e and e_low are those of the symmetric matrix over 2**exponent, with n entries each.
    Values are in that unit too, while `lower` and `upper` are the caller's. Vectors are zero in the
    rows that are not `shown`. For one thread."""

    cdef list held
    cdef const double* d
    cdef const double* e
    cdef const double* e_low
    cdef const double* shown
    cdef Py_ssize_t n
    cdef int exponent
    cdef Scratch memory
    cdef DoubleDouble* down  # by row: the pivots from above
    cdef DoubleDouble* up
    cdef double* fractions  # of the vector in the making
    cdef double* bits

    def __cinit__(self, d, e, e_low, shown, int exponent):
        self.held, self.exponent, self.memory = [], exponent, Scratch()
        self.d, self.e = optional_data(d, self.held), optional_data(e, self.held)
        self.e_low, self.n = optional_data(e_low, self.held), len(d)
        self.shown = optional_data(shown, self.held)
        cdef Py_ssize_t n = self.n
        cdef Arena* arena = &self.memory.outer
        self.down = <DoubleDouble*>take(arena, n * sizeof(DoubleDouble))
        self.up = <DoubleDouble*>take(arena, n * sizeof(DoubleDouble))
        self.fractions, self.bits = take_doubles(arena, n), take_doubles(arena, n)

    cdef inline DoubleDouble pull(self, Py_ssize_t i, DoubleDouble pivot) noexcept nogil:
        cdef DoubleDouble coupling = two_sum(splat(self.e[i]), splat(self.e_low[i]))
        return dd_product(coupling, dd_quotient(coupling, pivot))

    cdef vec eliminate(
        self, DoubleDouble x, Py_ssize_t row, Py_ssize_t step, Py_ssize_t count
    ) noexcept nogil:
        """Store the pivots from this row on, and count the negative ones."""
        cdef DoubleDouble* pivots = self.down if step > 0 else self.up
        cdef DoubleDouble pivot
        cdef vec negative = splat(0)
        cdef Py_ssize_t k
        for k in range(count):
            pivot = dd_sum(dd(self.d[row]), dd_negated(x))
            if k:
                pivot = dd_sum(pivot, dd_negated(self.pull(row - (step > 0), pivots[row - step])))
            pivots[row] = dd_choose(
                less(magnitude(pivot.high), splat(SMALLEST_PIVOT)), dd(-SMALLEST_PIVOT), pivot
            )
            negative += choose(less(pivots[row].high, splat(0)), splat(1), splat(0))
            row += step
        return negative

    cdef void walk(
        self, const double* couplings, Py_ssize_t row, Py_ssize_t step, Py_ssize_t count
    ) noexcept nogil:
        """Go on from the entry in this row, by the pivots that came the other way."""
        cdef const DoubleDouble* pivots = self.up if step > 0 else self.down
        cdef Extended entry = normalised(dd(self.fractions[row]), <int64_t>self.bits[row])
        cdef Py_ssize_t _
        for _ in range(count):
            row += step
            entry = extended_quotient(
                extended_product(entry, extended(-couplings[row - (step > 0)])),
                normalised(pivots[row], self.exponent),
            )
            self.fractions[row], self.bits[row] = lane(entry.fraction.high, 0), entry.bits

    cdef void finish(self, Py_ssize_t start, Py_ssize_t stop, double* vector) noexcept nogil:
        """Write these rows as a unit vector with its sign."""
        cdef Target target = plain_target(vector + start)
        cdef DoubleDouble square = dd(0)
        cdef double top = -INFINITY, norm
        cdef Py_ssize_t[2] support
        cdef Py_ssize_t i
        for i in range(start, stop):
            self.fractions[i] *= self.shown[i]
            top = max(top, self.bits[i]) if self.fractions[i] else top
        for i in range(start, stop):
            vector[i] = ldexp(self.fractions[i], <int>min(max(self.bits[i] - top, -2000.0), 0.0))
            square = dd_sum(square, dd(vector[i] * vector[i]))
        norm = sqrt(lane(square.high, 0))
        for i in range(start, stop):
            vector[i] /= norm
        top = peak_of(&target, stop - start, support)
        orient(&target, lead_of(&target, top, support[0], support[1]), support[0], support[1])

    cdef inline vec defect(self, Py_ssize_t i, vec* terms) noexcept nogil:
        """The residual of a twist in this row, which is the reciprocal of the resolvent's diagonal
        entry. It is never less than the noise of its terms, whose sizes are summed."""
        cdef DoubleDouble pull, total = self.down[i]
        cdef vec noise
        terms[0] = splat(fabs(self.d[i]))
        if i:
            terms[0] += magnitude(self.pull(i - 1, self.down[i - 1]).high)
        if i + 1 < self.n:
            pull = self.pull(i, self.up[i + 1])
            total = dd_sum(total, dd_negated(pull))
            terms[0] += magnitude(pull.high)
        noise = larger(NOISE * terms[0], splat(SMALLEST_PIVOT))
        return choose(less(magnitude(total.high), noise), noise, total.high)

    cdef vec size_within(self, DoubleDouble x, vec nudge) noexcept nogil:
        """Sum |z|' |T| |z| over the eigenvalues within the nudge of x. The resolvent's diagonal,
        times the nudge, stands for the squares of their vectors."""
        cdef vec square, terms, total = splat(0)
        cdef Py_ssize_t i
        x = dd_sum(x, two_sum(nudge, splat(0)))
        self.eliminate(x, 0, 1, self.n)
        self.eliminate(x, self.n - 1, -1, self.n)
        for i in range(self.n):
            square = nudge / magnitude(self.defect(i, &terms))
            total += square * terms
        return total

    cdef vec size_near(self, DoubleDouble x, vec nudge) noexcept nogil:
        """The same, with a nudge that has grown until it is clear of the noise of that sum."""
        cdef vec size = splat(0)
        cdef mask noisy
        cdef int _
        for _ in range(MOST_WIDENINGS):
            size = self.size_within(x, nudge)
            noisy = less(nudge, CLEAR_OF_NOISE * size)
            if not any_lane(noisy):
                break
            nudge = choose(noisy, 256 * CLEAR_OF_NOISE * size, nudge)
        return size

    def bisect(
        self, const Py_ssize_t[::1] indices, double[::1] highs, double[::1] lows,
        double[::1] scales, double[::1] sizes,
    ):
        """Take eigenvalues to 2**-102 of their scales, and measure their sizes. A scale grows where
        it understated the error of the start."""
        cdef Py_ssize_t v, at, left
        cdef DoubleDouble x
        cdef vec index = splat(0), reach, nudge, below, upto
        cdef mask outside
        cdef int k, _
        with nogil:
            for v in range(vectors_for(indices.shape[0])):
                at, left = v * LANES, indices.shape[0] - v * LANES
                x.high, x.low, reach = splat(0), splat(0), splat(0)
                for k in range(LANES):
                    set_lane(&index, k, indices[at + min(k, left - 1)])
                    set_lane(&x.high, k, highs[at + min(k, left - 1)])
                    set_lane(&reach, k, FIRST_BRACKET * scales[at + min(k, left - 1)])
                for _ in range(MOST_WIDENINGS):
                    below = self.eliminate(two_sum(x.high, -reach), 0, 1, self.n)
                    upto = self.eliminate(two_sum(x.high, reach), 0, 1, self.n)
                    outside = less(index, below) | at_most(upto, index)
                    if not any_lane(outside):
                        break
                    reach = choose(outside, 256 * reach, reach)
                store_upto(&scales[at], reach * (1 / FIRST_BRACKET), left)
                nudge = NUDGE * reach
                for _ in range(HALVINGS):
                    reach *= 0.5
                    outside = less(index, self.eliminate(x, 0, 1, self.n))
                    x = dd_sum(x, two_sum(choose(outside, -reach, reach), splat(0)))
                store_upto(&highs[at], x.high, left)
                store_upto(&lows[at], x.low, left)
                store_upto(&sizes[at], self.size_near(x, nudge), left)

    def factor(self, double high, double low, double[::1] defects):
        """Factor from both ends, and write the defect of each row."""
        cdef DoubleDouble x = two_sum(splat(high), splat(low))
        cdef Py_ssize_t i
        cdef vec terms
        with nogil:
            self.eliminate(x, 0, 1, self.n)
            self.eliminate(x, self.n - 1, -1, self.n)
            for i in range(self.n):
                defects[i] = lane(self.defect(i, &terms), 0)

    def write_twisted(
        self, Py_ssize_t row, const double[::1] lower, const double[::1] upper, double[::1] vector
    ):
        """Write the vector of the latest factorization that has its twist in this row."""
        with nogil:
            self.fractions[row], self.bits[row] = 1, 0
            self.walk(&upper[0], row, -1, row)
            self.walk(&lower[0], row, 1, self.n - 1 - row)
            self.finish(0, self.n, &vector[0])

    cdef Py_ssize_t follow(
        self, const double* couplings, const double* opposites, Py_ssize_t row, Py_ssize_t step,
        double value,
    ) noexcept nogil:
        """Fill the rows that depend on this one, and count them; -1 if they share the value."""
        cdef Py_ssize_t end = row, n = self.n
        cdef double reach = 2 * EPS * fabs(value), scale = 0
        while 0 <= end + step < n and couplings[end - (step < 0)] != 0:
            end += step
            scale = max(scale, fabs(self.d[end]))
        cdef Py_ssize_t count = (end - row) * step
        reach += 4 * EPS * EPS * scale + 4 * SMALLEST_PIVOT
        cdef vec sides = choose(less(lane_numbers(), splat(1)), splat(-reach), splat(reach))
        sides = self.eliminate(two_sum(splat(value), sides), end, -step, count)
        if lane(sides, 0) != lane(sides, 1):
            # Blocks that were cut apart at a coupling too weak to matter may share what they like.
            scale = fabs(ldexp(couplings[row - (step < 0)], -self.exponent))
            return 0 if opposites[row - (step < 0)] != 0 and scale < EPS else -1
        self.eliminate(dd(value), end, -step, count)
        self.walk(couplings, row, step, count)
        return count

    def extend(
        self, Py_ssize_t start, Py_ssize_t stop, double value, const double[::1] lower,
        const double[::1] upper, double[::1] vector,
    ):
        """Make a vector of the block in these rows one of the whole matrix, unless none exists."""
        cdef Py_ssize_t i, above, below
        with nogil:
            for i in range(start, stop):
                self.fractions[i], self.bits[i] = vector[i], 0
            above = self.follow(&upper[0], &lower[0], start, -1, value)
            below = self.follow(&lower[0], &upper[0], stop - 1, 1, value)
            if above >= 0 and below >= 0:
                self.finish(start - above, stop + below, &vector[0])
        return above >= 0 and below >= 0
