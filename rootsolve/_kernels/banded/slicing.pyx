# Estimates of chosen eigenvalues, by spectrum slicing.
#
# Sturm counts at sorted points enclose each eigenvalue in a bracket. Every round adds points to all
# brackets that are still too wide. A bracket is cut evenly until its eigenvalue, or its cluster of
# m, stands alone. From then on the determinant predicts it, by Ridders' model
#
#     |det(A - x M)| = |x - w|^m exp(p + q x),
#
# and the next two points stand close on either side. Their distance, as a share of the bracket, is
# squared after each success (quadratic interval refinement; Abbott, 2006). The counts alone decide
# on which side of a point an eigenvalue lies.
#
# A count needs no pivoting while its backward error is far below the distance between points. Such
# a sample is dropped again if a bracket that ends there becomes narrower than that error.

cdef enum:
    MOST_ROUNDS = 600
    MOST_CUTS = 8  # of one bracket in one round, unless lanes are to spare
    LEAST_POINTS = 2 * LANES  # in a round, so that two threads have work

cdef extern from *:
    # A lone eigenvalue's bracket is narrow enough at this share of the gap. Its prediction is then
    # so much better that inverse iteration needs one or two corrections (measured).
    const double NARROW "0x1p-10"
    const double TOLERATED "0x1p-8"  # error of a count, over the distance to the next point
    const double FIRST_SHARE "0.125"
    # Cuts are a little off centre: at round numbers, many leading minors of a stencil vanish.
    const double OFF_CENTRE "0.0618033988749895"

cdef extern from "<math.h>" nogil:
    double asinh(double x)
    double sinh(double x)

cdef struct Sample:
    double x, log_determinant
    double error  # the count is that of a point this near, apart from ordinary rounding
    Py_ssize_t count

# What the last round did with a bracket. It is kept with the first wanted eigenvalue in it.
cdef struct History:
    Py_ssize_t members
    double share  # of the bracket between the two points; 0 if it was cut evenly
    double width  # what a success leaves

cdef struct Bracket:
    const Sample* low  # the next sample is its upper end
    Py_ssize_t first, stop  # the wanted eigenvalues in it, as places in their list
    double below, above  # no other eigenvalue lies between these

cdef struct Slicing:
    const Band* band
    const Py_ssize_t* wanted  # ascending indices
    Py_ssize_t wanted_count
    History* histories
    Sample* samples  # ascending, from minus to plus infinity
    Py_ssize_t sample_count
    Bracket* brackets
    Py_ssize_t bracket_count

cdef struct Counting:
    const Band* band
    Sample* samples
    Py_ssize_t count


cdef int count_task(void* context, Py_ssize_t index, Arena* arena) except -1 nogil:
    cdef const Counting* job = <const Counting*>context
    cdef Sample* samples = job.samples + index * LANES
    cdef Py_ssize_t used = min(job.count - index * LANES, <Py_ssize_t>LANES), k
    cdef vec points = splat(0), tolerance = splat(0)
    cdef Inertia inertia
    cdef Factors window
    for k in range(LANES):
        set_lane(&points, k, samples[min(k, used - 1)].x)
        set_lane(&tolerance, k, samples[min(k, used - 1)].error)
    reset(arena)
    take_window(&window, job.band, job.band.is_complex, True, arena)
    if all_at_most(splat(16 * EPS * job.band.norm), tolerance):
        window.is_pivoted = False
        inertia = inertia_at(job.band, points, &window)
        window.is_pivoted = not all_at_most(inertia.error, tolerance)
    if window.is_pivoted:
        inertia = inertia_at(job.band, points, &window)
    for k in range(used):
        samples[k].count = <Py_ssize_t>lane(inertia.count, k)
        samples[k].error = lane(inertia.error, k)
        samples[k].log_determinant = (
            log(lane(inertia.mantissa, k)) + log(2.0) * lane(inertia.exponent, k)
        )
    return 0


cdef int count_at(
    const Band* band, Sample* samples, Py_ssize_t count, Py_ssize_t workers
) except -1:
    """Each sample comes with its point, and with the error that it may have."""
    cdef Counting job = Counting(band, samples, count)
    return share_out(count_task, &job, vectors_for(count), workers)


cdef void tolerate_errors(Sample* points, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    cdef double before = INFINITY, after
    for i in range(count):
        after = points[i + 1].x - points[i].x if i + 1 < count else INFINITY
        points[i].error, before = TOLERATED * min(before, after, 1.0), after


cdef inline bint is_too_rough(const Sample* sample, const Sample* neighbour) noexcept nogil:
    return sample.count != neighbour.count and sample.error > fabs(sample.x - neighbour.x)


cdef void drop_rough_samples(Slicing* slicing) noexcept nogil:
    cdef Sample* samples = slicing.samples
    cdef Py_ssize_t last = slicing.sample_count - 1, size = 1, i
    for i in range(1, last):
        if is_too_rough(samples + i, samples + size - 1):
            continue
        if not is_too_rough(samples + i, samples + i + 1):
            samples[size] = samples[i]
            size += 1
    samples[size], slicing.sample_count = samples[last], size + 1


cdef inline void give_way(Sample* sample, const Sample* other) noexcept nogil:
    sample.count, sample.error = other.count, max(sample.error, other.error)


cdef int merge_samples(
    Slicing* slicing, const Sample* new, Py_ssize_t count, Arena* arena
) except -1 nogil:
    """Insert ascending samples. A count that rounding has put out of order gives way.

    Of a run with equal counts only the first two and the last two are of use.
    """
    cdef Sample* merged = <Sample*>take(arena, (slicing.sample_count + count) * sizeof(Sample))
    cdef const Sample* old = slicing.samples + 1
    cdef const Sample* old_end = slicing.samples + slicing.sample_count
    cdef const Sample* new_end = new + count
    cdef Py_ssize_t size = 1
    cdef Sample sample
    merged[0] = slicing.samples[0]
    while old < old_end:
        if new < new_end and new.x < old.x:
            sample = new[0]
            new += 1
            if sample.x <= merged[size - 1].x:
                continue
            if sample.count < merged[size - 1].count:
                give_way(&sample, merged + size - 1)
            elif sample.count > old.count:
                give_way(&sample, old)
        else:
            sample = old[0]
            old += 1
        if size >= 4 and merged[size - 4].count == sample.count:
            merged[size - 2] = merged[size - 1]
            size -= 1
        merged[size] = sample
        size += 1
    slicing.samples, slicing.sample_count = merged, size
    return 0


cdef void find_brackets(Slicing* slicing) noexcept nogil:
    """List the brackets that hold wanted eigenvalues."""
    cdef const Sample* samples = slicing.samples
    cdef Py_ssize_t i, first, stop = 0, left, right
    slicing.bracket_count = 0
    for i in range(slicing.sample_count - 1):
        first = stop
        while stop < slicing.wanted_count and slicing.wanted[stop] < samples[i + 1].count:
            stop += 1
        if stop == first:
            continue
        left, right = i, i + 1
        while left > 0 and samples[left - 1].count == samples[i].count:
            left -= 1
        while right + 1 < slicing.sample_count and samples[right + 1].count == samples[right].count:
            right += 1
        slicing.brackets[slicing.bracket_count] = Bracket(
            samples + i, first, stop,
            min(samples[left].x + samples[left].error, samples[i].x),
            max(samples[right].x - samples[right].error, samples[i + 1].x),
        )
        slicing.bracket_count += 1


cdef inline Py_ssize_t members_of(const Bracket* bracket) noexcept nogil:
    return bracket.low[1].count - bracket.low.count


cdef inline double resolution_of(const Bracket* bracket, double least) noexcept nogil:
    """The width below which counts are decided by rounding."""
    return EPS * max(fabs(bracket.low.x), fabs(bracket.low[1].x), 0.5 * least)


cdef bint is_narrow(const Bracket* bracket, double least) noexcept nogil:
    cdef double low = bracket.low.x, high = bracket.low[1].x
    if not isfinite(high - low):
        return False
    if high - low <= resolution_of(bracket, least):
        return True
    cdef double gap = min(low - bracket.below, bracket.above - high)
    return members_of(bracket) == 1 and high - low <= NARROW * gap


cdef double predict(const Bracket* bracket) noexcept nogil:
    """The w of Ridders' model through both ends and the nearest sample outside; NaN without one.

    Let that sample lie q widths beyond the `near` end, and let w divide the bracket as e^u to 1,
    from the `far` end. Then q u + log(1 + q + q e^u), which is convex, equals a second difference
    of the logarithms of the determinants. Newton's method solves that from the right.
    """
    cdef const Sample* far = bracket.low
    cdef const Sample* near = far + 1
    cdef double left = far.x - (far - 1).x if bracket.below < far.x else INFINITY
    cdef double right = near[1].x - near.x if bracket.above > near.x else INFINITY
    cdef double q = min(left, right) / (near.x - far.x), power, step
    if not 0 < q < INFINITY:
        return NAN
    cdef const Sample* outer = near + 1
    if left < right:
        far, near, outer = near, far, far - 1
    cdef double difference = (
        (outer.log_determinant - near.log_determinant)
        + q * (far.log_determinant - near.log_determinant)
    ) / members_of(bracket)
    if not isfinite(difference):
        return NAN
    cdef double u = min((difference - log(1 + q)) / q, (difference - log(q)) / (q + 1), 60.0)
    cdef int _
    for _ in range(12):
        power = q * exp(u)
        step = (q * u + log(1 + q + power) - difference) / (q + power / (1 + q + power))
        if not step > 1e-12:
            break
        u -= step
    if u < 0:
        return far.x + (near.x - far.x) / (1 + exp(-u))
    return near.x + (far.x - near.x) / (1 + exp(u))


cdef double next_share(const Bracket* bracket, const History* history) noexcept nogil:
    """The share of the bracket to keep around its prediction, or 0 to cut it evenly."""
    cdef Py_ssize_t members = members_of(bracket)
    if history.members != members:
        return FIRST_SHARE if members == 1 else 0
    if history.share == 0:
        return FIRST_SHARE
    if bracket.low[1].x - bracket.low.x <= history.width:
        return max(history.share * history.share, EPS)
    return sqrt(history.share) if history.share < FIRST_SHARE else 0


cdef void cut_evenly(
    const Bracket* bracket, double least, Sample* points, Py_ssize_t count
) noexcept nogil:
    """The spacing is geometric where the bracket spans many magnitudes, or has no end."""
    cdef double low = bracket.low.x, high = bracket.low[1].x, share
    cdef double large = max(fabs(low), fabs(high)), small = min(fabs(low), fabs(high))
    cdef double unit = max(large / 65536 if low < 0 < high else small, EPS * least)
    cdef Py_ssize_t j
    for j in range(count):
        share = (j + 1 - OFF_CENTRE) / (count + 1)
        if high == INFINITY:
            points[j].x = low + max(small, 1.0) * exp2(8 * share)
        elif low == -INFINITY:
            points[j].x = high - max(small, 1.0) * exp2(8 * (1 - share))
        elif large <= 8 * unit:
            points[j].x = low + share * (high - low)
        else:
            points[j].x = unit * sinh((1 - share) * asinh(low / unit) + share * asinh(high / unit))


cdef Py_ssize_t choose_points(Slicing* slicing, double* predictions, Sample* points) noexcept nogil:
    """Write the ascending points of the next round, and return their number."""
    cdef double least = slicing.band.least, low, high, share, radius
    cdef Py_ssize_t i, count = 0, even_brackets = 0, cuts, spare
    cdef const Bracket* bracket
    cdef History* history
    for i in range(slicing.bracket_count):
        bracket = slicing.brackets + i
        history = slicing.histories + bracket.first
        if is_narrow(bracket, least):
            continue
        share = next_share(bracket, history)
        predictions[i] = predict(bracket) if share > 0 else NAN
        if isfinite(predictions[i]):
            count += 2
        else:
            share = 0
            even_brackets += 1
            count += min(bracket.stop - bracket.first + 1, <Py_ssize_t>MOST_CUTS)
        history.members, history.share = members_of(bracket), share

    spare = max(vectors_for(count) * LANES, <Py_ssize_t>LEAST_POINTS) - count
    count = 0
    for i in range(slicing.bracket_count):
        bracket = slicing.brackets + i
        history = slicing.histories + bracket.first
        if is_narrow(bracket, least):
            continue
        low, high = bracket.low.x, bracket.low[1].x
        if history.share > 0:
            radius = 0.5 * max(history.share * (high - low), 0.9 * resolution_of(bracket, least))
            history.width = 2 * radius + EPS * max(fabs(low), fabs(high))
            points[count].x = max(predictions[i] - radius, low)
            points[count + 1].x = min(predictions[i] + radius, high)
            if not (low < points[count].x < high or low < points[count + 1].x < high):
                points[count].x = 0.5 * (low + high)
            count += 2
        else:
            cuts = spare // even_brackets
            spare, even_brackets = spare - cuts, even_brackets - 1
            cuts += min(bracket.stop - bracket.first + 1, <Py_ssize_t>MOST_CUTS)
            cut_evenly(bracket, least, points + count, cuts)
            count += cuts
    return count


cdef void report_brackets(const Slicing* slicing, double[:, ::1] report) noexcept nogil:
    cdef const Bracket* bracket
    cdef Py_ssize_t i, j, index
    cdef double low, high, estimate
    for i in range(slicing.bracket_count):
        bracket = slicing.brackets + i
        low, high, estimate = bracket.low.x, bracket.low[1].x, predict(bracket)
        if not low <= estimate <= high:
            estimate = 0.5 * (low + high)
        for j in range(bracket.first, bracket.stop):
            index = slicing.wanted[j]
            report[0, j] = bracket.below if index == bracket.low.count else estimate
            report[1, j] = estimate
            report[2, j] = bracket.above if index + 1 == bracket.low[1].count else estimate


def locate(Pencil pencil, const Py_ssize_t[::1] wanted, const double[::1] first_points, workers):
    """Estimate the eigenvalues at ascending indices, from counts at some ascending points.

    Returns three rows: an upper bound on the eigenvalue before each, the estimate, and a lower
    bound on the eigenvalue after it.
    """
    cdef Py_ssize_t size = wanted.shape[0], count = first_points.shape[0], i, iteration
    cdef Scratch lasting = borrow(), passing = borrow()
    cdef Arena* arena = &lasting.outer
    cdef Sample ends[2]
    ends[0], ends[1] = Sample(-INFINITY, NAN, 0, 0), Sample(INFINITY, NAN, 0, pencil.n)
    cdef Slicing slicing = Slicing(
        &pencil.band, &wanted[0], size, <History*>take_zeros(arena, size * sizeof(History)),
        &ends[0], 2, <Bracket*>take(arena, size * sizeof(Bracket)), 0,
    )
    cdef double* predictions = take_doubles(arena, size)
    cdef Sample* points = <Sample*>take(arena, (count + 2 * size + LEAST_POINTS) * sizeof(Sample))
    for i in range(count):
        points[i].x = first_points[i]
    for iteration in range(MOST_ROUNDS):
        tolerate_errors(points, count)
        count_at(&pencil.band, points, count, workers)
        arena = &passing.outer if iteration % 2 else &passing.inner  # the other holds the samples
        reset(arena)
        merge_samples(&slicing, points, count, arena)
        drop_rough_samples(&slicing)
        find_brackets(&slicing)
        count = choose_points(&slicing, predictions, points)
        if count == 0:
            break
        PyErr_CheckSignals()
    else:
        not_converged("spectrum slicing")
    report = np.empty((3, size))
    report_brackets(&slicing, report)
    give_back(passing)
    give_back(lasting)
    return report


def count_below(Pencil pencil, list points):
    """The number of eigenvalues below each of a few finite points."""
    cdef Scratch scratch = borrow()
    cdef Py_ssize_t count = len(points), i
    cdef Sample* samples = <Sample*>take(&scratch.outer, (count + 1) * sizeof(Sample))
    for i in range(count):
        samples[i].x, samples[i].error = points[i], 0
    count_at(&pencil.band, samples, count, 1)
    counts = [samples[i].count for i in range(count)]
    give_back(scratch)
    return counts
