"""The primitives of simd.h and exact.h, one by one, for their tests. The solver never loads this.

A vector travels as a list of `lanes` floats, and a mask as a list of ones and zeros.
"""

from libc.stdint cimport uint64_t

from . cimport exact, simd
from .simd cimport LANES, vec

lanes = LANES
tags = exact.TAGS


cdef int fill(double* target, list values, Py_ssize_t count) except -1:
    cdef Py_ssize_t i
    if len(values) != count:
        raise ValueError(f"expected {count} numbers, not {len(values)}")
    for i in range(count):
        target[i] = values[i]
    return 0


cdef list listed(const double* values, Py_ssize_t count):
    return [values[i] for i in range(count)]


cdef list lanes_of(vec x):
    return listed(<const double*>&x, LANES)


def of_one(list values):
    """Every primitive of one vector, by name."""
    cdef vec x = simd.splat(0)
    fill(<double*>&x, values, LANES)
    return {
        "splat": lanes_of(simd.splat(values[0])),
        "lane_numbers": lanes_of(simd.lane_numbers()),
        "lane": [simd.lane(x, i) for i in range(LANES)],
        "lane_sum": simd.lane_sum(x),
        "magnitude": lanes_of(simd.magnitude(x)),
        "square_root": lanes_of(simd.square_root(x)),
        "reciprocal": lanes_of(simd.reciprocal(x)),
        "power_of_two": lanes_of(exact.power_of_two(x)),
        "exponent_of": lanes_of(exact.exponent_of(x)),
    }


def of_two(list first, list second):
    """Every primitive of two vectors, by name. `choose` and `any_lane` get the mask a < b."""
    cdef vec zero = simd.splat(0), one = simd.splat(1), a = zero, b = zero
    fill(<double*>&a, first, LANES)
    fill(<double*>&b, second, LANES)
    cdef vec tally = exact.tally_flip(exact.tally_flip(zero, a, b), b, one)
    return {
        "less": lanes_of(simd.choose(simd.less(a, b), one, zero)),
        "at_most": lanes_of(simd.choose(simd.at_most(a, b), one, zero)),
        "choose": lanes_of(simd.choose(simd.less(a, b), b, a)),
        "any_lane": simd.any_lane(simd.less(a, b)),
        "smaller": lanes_of(simd.smaller(a, b)),
        "larger": lanes_of(simd.larger(a, b)),
        "over_root": lanes_of(simd.over_root(a, b, simd.square_root(b))),
        "product_error": lanes_of(exact.product_error(a, b, a * b)),
        "rough_ratio": lanes_of(exact.rough_ratio(a, b)),
        "power_ratio": lanes_of(exact.power_ratio(a, b)),
        "tally_of": lanes_of(exact.tally_of(tally)),  # of the signs of a, b and 1
    }


def of_three(list first, list second, list third):
    """Every primitive of three vectors, by name."""
    cdef vec a = simd.splat(0), b = a, c = a
    fill(<double*>&a, first, LANES)
    fill(<double*>&b, second, LANES)
    fill(<double*>&c, third, LANES)
    return {
        "fused": lanes_of(exact.fused(a, b, c)),
        "minus_product": lanes_of(exact.minus_product(a, b, c)),
        "leftover": lanes_of(exact.leftover(a, b, c)),
    }


def moves(list memory, Py_ssize_t start, Py_ssize_t count):
    """Each load from `start` in three vectors' worth of memory, and that memory after each store
    of the lane numbers there."""
    cdef double[3 * LANES] whole, part
    if not (0 <= start <= LANES and count >= 1):
        raise ValueError("start must be from 0 to lanes, and count at least 1")
    fill(whole, memory, 3 * LANES)
    fill(part, memory, 3 * LANES)
    simd.prefetch(whole + start)
    results = {
        "load": lanes_of(simd.load(whole + start)),
        "load_upto": lanes_of(simd.load_upto(part + start, count)),
    }
    simd.store(whole + start, simd.lane_numbers())
    simd.store_upto(part + start, simd.lane_numbers(), count)
    return results | {"store": listed(whole, 3 * LANES), "store_upto": listed(part, 3 * LANES)}


def transposed(list entries):
    """The transpose of a square of lanes * lanes numbers, row by row."""
    cdef vec[LANES] source, target
    fill(<double*>&source[0], entries, LANES * LANES)
    exact.transpose(source, target)
    return listed(<const double*>&target[0], LANES * LANES)


def with_tag(list values, Py_ssize_t tag):
    """The tagged vector, and the tag that is read from each of its lanes."""
    cdef vec x = simd.splat(0)
    fill(<double*>&x, values, LANES)
    x = exact.tagged(x, tag)
    return lanes_of(x), [exact.tag_of(x, i) for i in range(LANES)]


def ordinal_and_back(double x):
    """The ordinal of x, and the double of that ordinal."""
    return exact.ordinal_of(x), exact.from_ordinal(exact.ordinal_of(x))


def products_by_mode(double a, double b):
    """a * b with subnormals flushed, then kept, then after undoing each of those in turn."""
    cdef volatile double factor = a, flushed, kept, flushed_again, as_before  # so that none moves
    cdef uint64_t outer = simd.flush_subnormals()
    flushed = factor * b
    cdef uint64_t inner = simd.keep_subnormals()
    kept = factor * b
    simd.restore_subnormals(inner)
    flushed_again = factor * b
    simd.restore_subnormals(outer)
    as_before = factor * b
    return flushed, kept, flushed_again, as_before


def advise_huge_pages(bytearray memory):
    """Give the hint for this memory."""
    simd.prefer_huge_pages(<char*>memory, len(memory))
