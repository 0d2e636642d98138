# Every threshold of the refinement. Each makes two regimes, and the tests sweep across the seam.
# Lengths are those of a band, whose largest entry is about 1. Sizes chosen for speed alone stand
# with their code.

cdef extern from *:
    # Range.
    # The least entry of a band: its rounding errors must not underflow.
    const double SPAN "0x1p-900"
    const double LEAST_SIZE "0x1p-960"  # to eps of which counts can resolve an eigenvalue
    const double LEAST_GAP "0x1p-945"  # below it, the errors that the recurrence carries underflow
    const double SMALLEST_PIVOT "0x1p-1000"
    const double WALL "0x1p-27"  # of a wall, for all beside it. Its square is below rounding.
    # The largest row sum of e, scaled by the roots of d, that bounds sizes.
    const double DOMINANT "0.85"
    const double SAME_LOWS "0x1p-100"  # relative: second doubles that differ less are symmetric

    # Starts.
    const double START_ERROR "0x1p-50"  # of the size, from the tree or from counts
    const double TREE_ERROR "0x1p-46"  # a bound for the tree, with room to spare
    const double HINT "0x1p-46"  # of itself: counts look for an eigenvalue this close to its start
    const double LOOSE "0x1p-5"  # of its gap: a bracket this narrow is good enough for a start
    const double MOST_CANCELLED "0x1p13"  # times a pull: a larger term of it makes it worthless
    const double FLAT "0x1p-8"  # of a shift: rows of T - shift below this need no second double
    const double SMALL "0x1p-6"  # of the norm: above this, a start is good to 256 eps of itself
    const double GOOD_ENOUGH "0x1p-45"  # of itself: the error of a small eigenvalue alone

    # Gaps.
    const double ISOLATED "0x1p-43"  # of the size: the gap from which the last digits are promised
    const double APART "14.0"  # errors of its start: the gap from which a pair can be refined
    const double RESOLVED "0x1p-50"  # of the size: below this gap two doubles give no vector
    # Of the size: below this gap, plain sweeps cannot tell neighbours.
    const double BLURRED "0x1p-48"
    const double SHIELDED "0x1p-70"  # of the size: nor below this, however small its neighbours are
    # Of the norm: a smaller size may be what the start's error has taken from a larger neighbour,
    # so a trial decides.
    const double BORROWED "0x1p-40"
    const double FINEST "0x1p-70"  # of a value: the least gap that a shift in two doubles resolves

    # The recurrence.
    const double CAREFUL "0x1p-22"  # the fast form holds for gaps and values above this
    const double DOUBTFUL "0x1p-30"  # below this gap or value, trials measure a small pair's size
    const double POOR_ANGLE "0x1p-12"  # above it, a guessed seam may lie in the wrong well
    const double ACCEPTED "0x1p-55"  # the second-order error of a vector
    const double ACCEPTED_ENTRY "0x1p-51"  # and that of two neighbouring entries, of themselves
    const double ROUGH_WEIGHT "0x1p-26"  # a tiny weight with less error stands if no trial passes
    const double LAST_DIGIT "0x1p-55"  # the error of a refined value, of itself
    const double MOST_DIGITS "0x1p-47"  # the same, for small eigenvalues alone
    const double UNSEEN "0x1p-60"  # of the gap: entries this small change no value and no norm

    # Clusters.
    const double NARROW "0x1p-14"  # of its gap: the largest radius that cubics span to rounding
    const double MOST_OVERLAP "0x1p-12"  # of neighbouring hats, and their change over a group
    const double LINEAR "0x1p-29"  # the same, below which terms of second order are dropped
    const double CHAIN "0x1p-17"  # of the norm: smaller gaps link a pair to a cluster from the tree
    # The filter shrinks an error of eps / gap by (WIDTH / gap)**2 per step: to below eps in one
    # step from ONE_STEP on, and in two from CHAIN on. Near the width it changes by eps / 64.
    const double WIDTH "0x1p-23"
    const double ONE_STEP "0x1p-14"
    const double UNFILTERED "0x1p-50"  # in rows of T - x below this, the filter changes nothing
