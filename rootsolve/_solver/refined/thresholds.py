"""The thresholds of the refinement that Python applies. _kernels/base/thresholds.pyx has the
others, and the tests sweep matrices across both."""

# Clusters of a non-symmetric matrix. These are shares of a size, unless they say otherwise.
SMALL = 2.0**-6  # of its block: above this, an estimate in a cluster will do for a value alone
LEAST_SIZE = 2.0**-900  # of the block
VANISHING = 2.0**-20  # such a value may have neighbours of far smaller sizes
TOLD_APART = 2.0**-78  # no group spans such a gap; the promise of 2**-76 leaves room for the size
UNRESOLVED = 2.0**-92  # above this gap, a shift of its own gives a vector to about 2**-10
LEAST_DISTANCE = 2.0**-97  # of a group's shifts from its ends, well above the noise
CLEAR = 2.0**10  # a group this many of those distances from all others stops growing
SHARP = 2.0**-20  # of its gap: with a smaller gamma, a member of a group has a vector of its own
OVERLAP = 2.0**-8  # the largest inner product of two such vectors
LEAST_ROOT = 1e-250  # of the largest coupling: a smaller root is too near its negative for a vector

# Long Gauss rules.
NODE_ERROR = 2.0**-46  # a bound for the tree's eigenvalues of a scaled block, with room to spare
ENTRY_ERROR = 2.0**-47  # the same for an entry of the tree's first row
WEAK = 2.0**-4  # of the next couplings; or twice over, of the step in the diagonal
