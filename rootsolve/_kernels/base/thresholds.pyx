# Every threshold of the compiled refinement. Each makes two regimes, and the tests read this file
# to sweep matrices across it. Lengths are those of a block, whose largest entry is about 1. Sizes
# chosen for speed alone stand with their code.

cdef extern from *:
    # Range.
    # The least entry of a block: its rounding errors must not underflow.
    const double SPAN "0x1p-900"
    const double HALF_SPAN "0x1p-450"  # of the largest entry: a block that is too wide is cut here
    const double LEAST_SIZE "0x1p-960"  # to eps of which counts can resolve an eigenvalue
    const double LEAST_GAP "0x1p-945"  # below it, the errors that the recurrence carries underflow
    const double SMALLEST_PIVOT "0x1p-1000"
    const double LEAST_NOISE "0x1p-1020"  # of a refined value
    # The tree holds no couplings far below this. Where all of a block's are, it is given the block
    # without those that are below WALL of the step in the diagonal.
    const double TREE_RANGE "0x1p-200"
    const double WALL "0x1p-110"
    const double DISTANT "0x1p-4"  # of its diagonal: a block with a narrower spectrum is shifted
    # The largest row sum of e, scaled by the roots of d, that bounds sizes.
    const double DOMINANT "0.85"
    const double SAME_LOWS "0x1p-100"  # relative: low parts that differ less are symmetric

    # Nearly diagonal matrices.
    const double FIRST_ORDER "0x1p-14"  # larger entries beside the 1 of a vector are of no use
    const double VECTOR_GAP "0x1p15"  # times the largest coupling: the least gap, with vectors
    const double WIDEST_DIAGONAL "0x1p200"  # with vectors: the largest entry, and 1 / the least gap

    # Estimates.
    const double ESTIMATE_ERROR "0x1p-50"  # of the size, from the tree or from counts
    const double TREE_ERROR "0x1p-46"  # a bound for the tree, with room to spare
    const double ESTIMATE_REACH "0x1p-46"  # of itself: counts begin this close to an estimate
    const double LOOSE "0x1p-5"  # of its gap: a bracket this narrow is good enough for an estimate
    # Times a logarithmic derivative: a larger term of it makes it worthless.
    const double MOST_CANCELLED "0x1p13"
    const double FLAT "0x1p-8"  # of a shift: rows of T - shift below this need no low part
    const double SMALL "0x1p-6"  # of the local norm: above this, an estimate is good to 256 eps
    const double GOOD_ENOUGH "0x1p-45"  # of itself: the error of a small eigenvalue alone
    const double ENCLOSED "0x1p-20"  # of itself: an enclosure from one count must be this narrow
    const double PROMISING "0x1p-13"  # and a Newton step this short earns another count
    const double VANISHED "1e-6"  # of a step: a smaller value after it may be zero

    # Series of transfer matrices.
    # Of itself: the largest error of an estimate that they take.
    const double SERIES_REACH "0x1p-20"
    const double TRUNCATED "0x1p-70"  # of a series: where its last terms pass this, a segment ends
    const double SERIES_NOISE "0x1p-76"  # and the least error that it is taken to have

    # Gaps.
    const double ISOLATED "0x1p-43"  # of the size: the gap from which the last digits are promised
    const double APART "14.0"  # errors of its estimate: the gap from which a pair can be refined
    # Of the size: a vector from double-double holds more than eps of closer neighbours.
    const double RESOLVED "0x1p-50"
    const double UNRESOLVED "0x1p-90"  # of the size: and below this gap it is no longer its own
    # Of the size: below this gap, plain sweeps cannot tell neighbours.
    const double BLURRED "0x1p-48"
    # Of the local norm: a smaller size may be what the estimate's error has taken from a
    # larger neighbour, so a trial decides.
    const double BORROWED "0x1p-40"
    const double FINEST "0x1p-70"  # of a value: the least gap that a double-double shift resolves

    # The recurrence.
    const double FAST_FORM "0x1p-22"  # that form holds for gaps and values above this
    const double DOUBTFUL "0x1p-30"  # below this gap or value, trials measure a small pair's size
    const double UNSEEN "0x1p-60"  # of the gap: entries this small change no value and no norm
    const double LOST "0x1p-100"  # of its terms: a smaller pivot at a twist is rounding
    # Of the gap: how far off a value its twist is sought, so that the peak's pivot is not lost.
    const double TWIST_NUDGE "0x1p-40"

    # The acceptance test. An angle is that between a trial's vector and the eigenvector.
    const double MOST_TRAVEL "0.25"  # of its gap: a value further from its estimate is another's
    const double POOR_TWIST "256.0"  # times n: a larger |z|**2 shows that the twist is no peak
    const double LONGEST "0x1p900"  # and beyond this |z|**2, normalising z may overflow
    const double POOR_ANGLE "0x1p-12"  # above it, a guessed twist may lie under another vector
    const double WRONG_ANGLE "0.5"  # and above this, so may one from plain sweeps
    const double SETTLED_ANGLE "1e-4"  # below it, the size that a trial measures can be trusted
    const double ROUNDED_ANGLE "0x1p-51"  # one that is no more than rounding
    const double ACCEPTED "0x1p-55"  # the second-order error of a vector
    const double ACCEPTED_ENTRY "0x1p-51"  # and that of two neighbouring entries, of themselves
    # The most by which a step that is noise may change an entry. Below it, the slopes were more
    # often true than noise (measured).
    const double MOST_MAGNIFIED "0x1p-20"
    const double STEP_ERROR "0x1p-49"  # of a step: its own rounding
    const double VALUE_NOISE "0x1p-102"  # of the size: the rounding of a refined value
    const double LAST_DIGIT "0x1p-55"  # the error of a refined value, of itself
    const double NEARLY_LAST_DIGIT "0x1p-47"  # the same, for small eigenvalues alone

    # Small matrices, side by side. Any that passes one of these takes the general way.
    const double SMALL_RANGE "0x1p480"  # of its largest entry, of its recurrence and of its factors
    const double DEFLATED "0x1p-76"  # the square of a coupling that moves no value beyond rounding
    const double SHIFT_NUDGE "0x1.3c6ef372fe95p-46"  # so that whole numbers give no zero pivot
    const double TRACE_ERROR "0x1p-40"  # the most by which QL may miss the trace, or a trial step

    # Clusters.
    const double NARROW "0x1p-14"  # of its gap: the largest radius that cubics span to rounding
    # Of neighbouring vectors of a local basis, and their change over a group.
    const double MOST_OVERLAP "0x1p-12"
    const double LINEAR "0x1p-29"  # the same, below which terms of second order are dropped
    const double SMOOTH "0x1p-8"  # of its quadratic term: a larger cubic term of a length is noise
    const double WEAKEST "0x1p-20"  # of its perturbation: the least coupling of a projection
    const double FAINT "0x1p-70"  # a smaller coefficient or entry of a basis vector counts as zero
    # Of the norm to which a basis is accurate: closer pairs may be mixed in it beyond recognition.
    const double TIGHT "0x1p-45"
    const double PERTURBED "0x1p-22"  # the same for a local basis, of its group's radius
    # Of its square: a basis vector this near an exact one is dropped.
    const double MATCHED "0x1p-20"
    # Of its square: once reflections have moved a basis vector by more, it is orthonormalized anew.
    const double MOST_REFLECTED "0x1p-2"
    const double UNNOTICED "0x1p-58"  # an inner product of unit vectors that needs no correction
    const double LEAST_LEFT "0x1p-4"  # of its square: what Gram-Schmidt must leave of a vector
    # Of the local norm. The filter shrinks an error of eps / gap by (WIDTH / gap)**2, which leaves
    # less than eps from the gap FILTERED on. Near the width it changes inner products by eps / 64.
    const double WIDTH "0x1p-23"
    const double FILTERED "0x1p-14"
    const double INVERSE_WIDTH "0x1p-52"  # the same for inverse iteration
    const double INVERSE_RESIDUAL "0x1.8p-51"  # and the most residual that it may leave
    const double UNFILTERED "0x1p-50"  # in rows of T - x below this, the filter changes nothing
    const double BASIS_RESIDUAL "0x1p-48"  # of the norm to which a basis is accurate, at most
    const double SUSPECT "0x1p-70"  # of the local norm: the vector of a smaller value is verified
    const double VERIFIED "0x1.8p-48"  # the error that this allows
    const double VERIFIED_SINGLE "0x1.8p-19"  # and the same in float32
    const double VERIFIED_MASS "0x1p-46"  # and for the sum of all Gauss weights

    # Clusters of a non-symmetric matrix.
    const double FIRST_BRACKET "0x1p-46"  # of a value
    const double NUDGE "0x1p-38"  # of the first bracket: how far off a value its size is measured
    const double NOISE "0x1p-104"  # of the terms of a sum in double-double
    const double CLEAR_OF_NOISE "0x1p-94"  # of a size
