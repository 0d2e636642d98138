"""Seeded matrices whose entries repeat along the chain and span many decades.

Repetition makes clusters, and cancellation gives them sizes far above their values. So these mix
all the methods for a vector in one block.
"""

import numpy as np


class _Entries:
    def __init__(self, seed):
        self.random = random = np.random.default_rng([seed, 77])
        self.n = int(random.integers(7, random.choice([40, 70, 160])))
        self.period = int(random.integers(2, self.n)) if random.random() < 0.6 else self.n
        self.decades = random.choice([3, 8, 12, 20, 40, 120])

    def positive(self, count):
        """A few values, powers of two or any values. Some repeat only nearly."""
        random, ends = self.random, (-self.decades, self.decades)
        if random.random() < 0.35:
            x = random.choice(10 ** random.uniform(*ends, random.integers(2, 5)), self.period)
        elif random.random() < 0.3:
            x = 2.0 ** np.round(3.3 * random.uniform(*ends, self.period))
        else:
            x = 10 ** random.uniform(*ends, self.period)
        x = np.resize(x, count)
        if random.random() < 0.2:
            x *= 1 + 10 ** random.uniform(-16, -6) * random.normal(size=count)
        return x


def repeating_matrix(seed):
    """d, e and any mass. The last digit of the seed chooses the kind."""
    entries, kind, mass = _Entries(seed), seed % 10, None
    random, n, period = entries.random, entries.n, entries.period
    if kind == 3:
        d, e = np.zeros(n), entries.positive(n - 1)
    elif kind == 4:
        d = entries.positive(n) * np.resize(random.choice([-1, 0, 1, 1], period), n)
        e = entries.positive(n - 1)
    elif kind == 5:
        d = np.resize(random.integers(0, 3, period) * 1.0, n)
        e = np.minimum(entries.positive(n - 1), 1)
    elif kind == 7:  # free springs, with a faint potential
        e = entries.positive(n - 1)
        faint = random.choice([0, 1, -1], n) * entries.positive(n) * 10 ** random.uniform(-30, -10)
        d = np.r_[e, 0] + np.r_[0, e] + faint
    else:
        k = entries.positive(n + 1)
        if kind == 6:
            mass = entries.positive(n) ** 0.2
        else:
            k[[0, -1]] *= random.integers(0, 2, 2)  # each end is free or held
        d, e = k[1:] + k[:-1], -k[1:-1]
    if random.random() < 0.12 and mass is None:
        d = np.r_[d, d[::-1][random.integers(2) :]]
        e = np.r_[e, e[: len(d) - 1 - 2 * len(e)], e[::-1]]
    return d, e, mass
