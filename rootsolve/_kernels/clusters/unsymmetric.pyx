# Vectors of a non-symmetric matrix where the recurrence does not reach: in clusters, and beyond a
# coupling that acts one way. They come from twisted factorizations of the symmetric T - x in
# double-double. Away from the twist, each entry is a product of ratios, so none can cancel:
#
#     z[i] = -upper[i] z[i + 1] / pivot[i] above it, and
#     z[i] = -lower[i - 1] z[i - 1] / pivot[i] below.

cdef enum:
    MOST_WIDENINGS = 130  # of a bracket, by 2**8 each: from the least size to the norm
    HALVINGS = 56  # of a bracket of 2**-45 of the size, to the noise of two doubles


cdef vec count_in_lanes(const Block* block, DoubleDouble x) noexcept nogil:
    """The Sturm count at one shift per lane."""
    cdef Count[SHIFTS] counts
    cdef vec below = splat(0)
    cdef int k
    for k in range(SHIFTS):
        counts[k].shift = lane(x.low, k % LANES)
    count_double_double(block, <double*>&x.high, counts, SHIFTS)
    for k in range(LANES):
        set_lane(&below, k, counts[k].count)
    return below


@cython.final
cdef class TwistedVectors:
    """d, e and e_low are those of the symmetric matrix over 2**exponent, with n entries each.
    Values are in that unit too, while `lower` and `upper` are the caller's. Vectors are zero in the
    rows that are not `shown`. For one thread."""

    cdef list held
    cdef Block rows  # only its entries are set, and it may have zero couplings
    cdef const double* shown
    cdef Scratch memory
    cdef DoubleDouble* shift  # of the latest factorization. The object itself is not aligned.
    cdef DoubleDouble* above  # its terms, by row
    cdef DoubleDouble* below
    cdef double* fractions  # of the vector in the making
    cdef double* bits

    def __cinit__(self, d, e, e_low, shown, int exponent):
        self.held, self.memory = [d, shown], Scratch()
        cdef Arena* arena = &self.memory.outer
        cdef Py_ssize_t n = len(d)
        self.rows.n, self.rows.exponent, self.rows.first_low = n, exponent, 0
        self.rows.d, self.shown = <double*>data_of(d), <double*>data_of(shown)
        self.rows.d_low = <double*>take_zeros(arena, n * sizeof(double))
        self.rows.e = <double*>memcpy(take_table(arena, n), data_of(e), n * sizeof(double))
        self.rows.e_low = <double*>memcpy(take_table(arena, n), data_of(e_low), n * sizeof(double))
        self.shift = <DoubleDouble*>take(arena, sizeof(DoubleDouble))
        self.above = <DoubleDouble*>take(arena, n * sizeof(DoubleDouble))
        self.below = <DoubleDouble*>take(arena, n * sizeof(DoubleDouble))
        self.fractions, self.bits = take_doubles(arena, n), take_doubles(arena, n)

    cdef void eliminate_from(
        self, DoubleDouble x, Py_ssize_t row, Py_ssize_t step, Py_ssize_t count
    ) noexcept nogil:
        cdef DoubleDouble carried = dd(0)
        cdef DoubleDouble* terms = self.above if step > 0 else self.below
        self.shift[0] = x
        eliminate(&self.rows, &x, 1, row, step, count, &carried, terms + row)

    cdef void factor_at(self, DoubleDouble x) noexcept nogil:
        self.eliminate_from(x, 0, 1, self.rows.n)
        self.eliminate_from(x, self.rows.n - 1, -1, self.rows.n)

    cdef void walk(
        self, const double* couplings, Py_ssize_t row, Py_ssize_t step, Py_ssize_t count
    ) noexcept nogil:
        """Go on from the entry in this row, by the pivots that came the other way."""
        cdef const DoubleDouble* terms = self.below if step > 0 else self.above
        cdef DoubleDouble pivot
        cdef Extended entry = normalised(dd(self.fractions[row]), <int64_t>self.bits[row])
        cdef Py_ssize_t _
        for _ in range(count):
            row += step
            pivot = pivot_of(diagonal_at(&self.rows, row), self.shift[0], terms[row])
            entry = extended_quotient(
                extended_product(entry, extended(-couplings[min(row, row - step)])),
                normalised(pivot, self.rows.exponent),
            )
            self.fractions[row], self.bits[row] = lane(entry.fraction.high, 0), entry.bits

    cdef void finish(self, Py_ssize_t start, Py_ssize_t stop, double* vector) noexcept nogil:
        """Write these rows as a unit vector with its sign."""
        cdef Target target = plain_target(vector + start)
        cdef DoubleDouble square = dd(0)
        cdef double top = -INFINITY, norm
        cdef Py_ssize_t[2] extent
        cdef Py_ssize_t i
        for i in range(start, stop):
            self.fractions[i] *= self.shown[i]
            if self.fractions[i]:
                top = max(top, self.bits[i])
        for i in range(start, stop):
            vector[i] = ldexp(self.fractions[i], <int>min(max(self.bits[i] - top, -2000.0), 0.0))
            square = dd_sum(square, dd(vector[i] * vector[i]))
        norm = sqrt(lane(square.high, 0))
        for i in range(start, stop):
            vector[i] /= norm
        top = peak_of(&target, stop - start, extent)
        orient(&target, lead_of(&target, top, extent[0], extent[1]), extent[0], extent[1])

    cdef inline vec gamma_at(self, Py_ssize_t i, vec* terms) noexcept nogil:
        """gamma of this row, which is never less than the noise of its terms. Their magnitudes
        are summed."""
        cdef DoubleDouble diagonal = diagonal_at(&self.rows, i)
        cdef vec gamma = twist_pivot(diagonal, self.shift[0], self.above[i], self.below[i])
        terms[0] = magnitude(self.above[i].high) + magnitude(self.below[i].high)
        terms[0] += magnitude(diagonal.high)
        cdef vec noise = larger(NOISE * terms[0], splat(SMALLEST_PIVOT))
        return choose(less(magnitude(gamma), noise), noise, gamma)

    cdef vec size_within(self, DoubleDouble x, vec nudge) noexcept nogil:
        """Sum |z|' |T| |z| over the eigenvalues within the nudge of x. The resolvent's diagonal,
        times the nudge, stands for the squares of their vectors."""
        cdef vec square, terms, total = splat(0)
        cdef Py_ssize_t i
        self.factor_at(dd_sum(x, DoubleDouble(nudge, splat(0))))
        for i in range(self.rows.n):
            square = nudge / magnitude(self.gamma_at(i, &terms))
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
        it understated the error of the estimate."""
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
                    below = count_in_lanes(&self.rows, DoubleDouble(x.high, -reach))
                    upto = count_in_lanes(&self.rows, DoubleDouble(x.high, reach))
                    outside = less(index, below) | at_most(upto, index)
                    if not any_lane(outside):
                        break
                    reach = choose(outside, 256 * reach, reach)
                store_upto(&scales[at], reach * (1 / FIRST_BRACKET), left)
                nudge = NUDGE * reach
                for _ in range(HALVINGS):
                    reach *= 0.5
                    outside = less(index, count_in_lanes(&self.rows, x))
                    x = dd_sum(x, two_sum(choose(outside, -reach, reach), splat(0)))
                store_upto(&highs[at], x.high, left)
                store_upto(&lows[at], x.low, left)
                store_upto(&sizes[at], self.size_near(x, nudge), left)

    def factor(self, double high, double low, double[::1] gammas):
        """Factor from both ends, and write gamma of each row."""
        cdef DoubleDouble x = two_sum(splat(high), splat(low))
        cdef Py_ssize_t i
        cdef vec terms
        with nogil:
            self.factor_at(x)
            for i in range(self.rows.n):
                gammas[i] = lane(self.gamma_at(i, &terms), 0)

    def write_twisted(
        self, Py_ssize_t row, const double[::1] lower, const double[::1] upper, double[::1] vector
    ):
        """Write the vector of the latest factorization that has its twist in this row."""
        with nogil:
            self.fractions[row], self.bits[row] = 1, 0
            self.walk(&upper[0], row, -1, row)
            self.walk(&lower[0], row, 1, self.rows.n - 1 - row)
            self.finish(0, self.rows.n, &vector[0])

    cdef Py_ssize_t follow(
        self, const double* couplings, const double* opposites, Py_ssize_t row, Py_ssize_t step,
        double value,
    ) noexcept nogil:
        """Fill the rows that depend on this one, and count them; -1 if they share the value."""
        cdef Py_ssize_t end = row, link = min(row, row + step)
        cdef double reach = 2 * EPS * fabs(value), scale = 0
        while 0 <= end + step < self.rows.n and couplings[min(end, end + step)] != 0:
            end += step
            scale = max(scale, fabs(self.rows.d[end]))
        cdef Py_ssize_t count = (end - row) * step, first = min(end, row + 1)
        cdef Block beyond = self.rows
        beyond.n, beyond.d = count, beyond.d + first
        beyond.e, beyond.e_low = beyond.e + first, beyond.e_low + first
        reach += 4 * EPS * EPS * scale + 4 * SMALLEST_PIVOT
        cdef vec sides = choose(less(lane_numbers(), splat(1)), splat(-reach), splat(reach))
        sides = count_in_lanes(&beyond, DoubleDouble(splat(value), sides))
        if lane(sides, 0) != lane(sides, 1):
            # Blocks that were cut apart at a coupling too weak to matter may share what they like.
            scale = fabs(ldexp(couplings[link], -self.rows.exponent))
            return 0 if opposites[link] != 0 and scale < EPS else -1
        self.eliminate_from(dd(value), end, -step, count)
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
