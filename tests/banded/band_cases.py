"""Band pencils, and referees for them that share no code with the package.

All bands are in SciPy's lower storage. No input passes through BLAS.
"""

import mpmath
import numpy as np
import scipy.linalg
from support import EPS, assert_sign_rule

RESIDUAL, ORTHOGONALITY, ISOLATED = 10, 48, 2.0**-43  # the promises


def trimmed(band):
    """With zeros in the unused corner."""
    rows, n = band.shape
    return np.where(np.arange(rows)[:, None] + np.arange(n) < n, band, 0)


def toeplitz(column, n):
    return trimmed(np.repeat(np.array(column)[:, None] * 1.0, n, axis=1))


def full(band):
    n = band.shape[1]
    below = sum(np.diag(row[: n - k], -k) for k, row in enumerate(band[:n]))
    return below + np.tril(below, -1).conj().T


def stored(matrix, b):
    return np.array([np.pad(matrix.diagonal(-k), (0, k)) for k in range(min(b + 1, len(matrix)))])


def upper(band):
    return np.array([np.roll(row.conj(), k) for k, row in enumerate(band)])[::-1]


def random_band(rng, n, b, kind=float):
    band = rng.normal(size=(b + 1, n))
    if kind is complex:
        band = band + 1j * rng.normal(size=(b + 1, n))
        band[0] = band[0].real
    return trimmed(band)


def random_mass(rng, n, b, kind=float):
    """Diagonally dominant, with a condition of about 5."""
    band = random_band(rng, n, b, kind)
    band[0] = 0
    band[0] = 1.4 * abs(full(band)).sum(axis=1) + 0.5
    return band


def congruent(band, scales):
    """D B D*."""
    return np.array([row * np.roll(scales, -k) * scales.conj() for k, row in enumerate(band)])


def beam(n):
    """Hinged. The eigenvalues are (2 sin(k pi / (2 n + 2)))^4."""
    band = toeplitz([6, -4, 1], n)
    band[0, [0, -1]] = 5
    return band


def free_rod(elements):
    """Stiffness and mass. The eigenvalues are (1 - c) / (2 + c), c = cos(k pi / elements)."""
    bands = toeplitz([2, -1], elements + 1), toeplitz([4, 1], elements + 1)
    for band in bands:
        band[0, [0, -1]] /= 2
    return bands


def with_spectrum(rng, values, layers):
    """Layers of rotations of neighbouring rows turn a diagonal matrix into a band."""
    matrix, n = np.diag(rng.permutation(values) * 1.0), len(values)
    for layer in range(layers):
        i = np.arange(layer % 2, n - 1, 2)
        angles = rng.uniform(0.3, 1.3, (len(i), 1))
        c, s = np.cos(angles), np.sin(angles)
        for _ in range(2):
            matrix[i], matrix[i + 1] = (
                c * matrix[i] + s * matrix[i + 1],
                c * matrix[i + 1] - s * matrix[i],
            )
            matrix = matrix.T.copy()
    return stored(matrix, 2 * layers - 1)


def _small(rng):
    """A gap near one of the method's thresholds."""
    return 2.0 ** (rng.choice([-56, -52, -48, -45, -43, -36, -28]) + rng.uniform(-2, 2))


def _copies(rng, n, b):
    length = rng.integers(b + 1, 3 * b + 3)
    band = np.tile(random_band(rng, length, b), n // length + 1)[:, :n]
    band[1, length - 1 :: length] = rng.choice([0, 1, 1, 1]) * _small(rng)
    band[0] += rng.choice([0, _small(rng)]) * (np.arange(n) // length)
    return band


def _chains(rng, n, b):
    steps = rng.choice([0, _small(rng), _small(rng), 0.1], n, p=rng.dirichlet([1, 1, 1, 0.5]))
    values = np.cumsum(steps * rng.choice([1, rng.uniform(0.5, 2, n)][rng.integers(2)], n))
    values[-1] += 1
    return with_spectrum(rng, values - rng.choice([0, values[n // 2], 1]), 2 + b // 3)


def _nearly_identity(rng, n, b):
    band = _small(rng) * 4 * random_band(rng, n, b)
    band[0] += 1
    return band


def _graded(rng, n, b):
    exponents = rng.choice([5, 30, 100]) * rng.choice([np.linspace(0, 1, n), rng.random(n)])
    make = random_mass if rng.random() < 0.5 else random_band
    return congruent(make(rng, n, b), 2.0**-exponents)


def _walls(rng, n, b):
    band = beam(n) if rng.random() < 0.5 else random_band(rng, n, b)
    band[0, rng.integers(n, size=2)] = 10.0 ** rng.choice([8, 13, 16, 30, 200])
    return band


def _grid(rng, n, b):
    band = toeplitz([rng.choice([0, 4]), -1, *[0] * (b - 1), -1], n)
    band[1, b :: b + 1] = 0
    return band


def _laplacian(rng, n, b):
    band = -rng.integers(1, 4, (b + 1, n)) * 1.0
    band[0] = 0
    band[0] = -full(band).sum(axis=1) + np.eye(n)[0] * rng.choice([0, 2.0**-45, 2.0**-20])
    return band


KINDS = {
    "random": random_band,
    "integers": lambda rng, n, b: rng.integers(-1, 2, (b + 1, n)) * 1.0,
    "stencil": lambda rng, n, b: toeplitz([*rng.integers(-2, 3, b), 1], n),
    "copies": _copies,
    "chains": _chains,
    "few values": lambda rng, n, b: with_spectrum(rng, rng.integers(-1, 2, n), 2 + b // 3),
    "nearly identity": _nearly_identity,
    "graded": _graded,
    "walls": _walls,
    "grid": _grid,
    "laplacian": _laplacian,
}


def hard_pencil(kind, seed, most_rows):
    """A band, and a mass or None. Either may be complex, and their rows may be scaled unevenly."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    b = rng.choice([2, 2, 3, 4, 5])
    n = rng.integers(max(b + 2, most_rows // 3), most_rows + 1)
    a, mass = trimmed(KINDS[kind](rng, n, b)), None
    choice = rng.integers(8)
    if choice == 0:
        mass = rng.uniform(0.5, 2, (1, n))
    elif choice == 1:
        mass = random_mass(rng, n, rng.integers(1, 5), rng.choice([float, complex]))
    elif choice == 2:  # L A L' and L L' keep the spectrum of A
        factor = rng.uniform(-0.4, 0.4, (n - 1, 1))
        both = [full(a), np.eye(n)]
        for _ in range(2):
            for i, x in enumerate(both):
                x[1:] += factor * x[:-1]
                both[i] = x.T.copy()
        a, mass = stored(both[0], len(a)), stored(both[1], 1)
    scales = np.ones(n)
    if rng.random() < 0.25:
        scales = np.array([1, 1j, -1, -1j])[rng.integers(4, size=n)]
        scales = scales * np.exp(1j * rng.choice([0, 1]) * rng.random(n))
    if mass is not None and rng.random() < 0.4:
        scales = scales * 2.0 ** rng.integers(-10, 10, n)
    a, mass = (x if x is None else congruent(x, scales) for x in (a, mass))
    for band in (a, mass):
        if band is not None:
            band[0] = band[0].real
    return a, mass


def times(band, v):
    image = band[0, :, None] * v
    for k in range(1, min(band.shape)):
        image[k:] += band[k, :-k, None] * v[:-k]
        image[:-k] += band[k, :-k, None].conj() * v[k:]
    return image


def errors(a, mass, w, v):
    """The worst backward error of a pair, in 1-norms of A and M, and column of V'MV - I. In eps."""
    mass = np.ones((1, len(v))) if mass is None else mass
    v = v.astype(np.result_type(v, a, mass))
    norms = [times(abs(x), np.ones((len(v), 1))).max() for x in (a, mass)]
    scales = np.maximum(norms[0] + abs(w) * norms[1], 1e-300)
    residuals = np.linalg.norm((times(a, v) - times(mass, v) * w) / scales, axis=0)
    overlap = v.conj().T @ times(mass, v) - np.eye(len(w))
    worst = (residuals / np.linalg.norm(v, axis=0)).max(), np.linalg.norm(overlap, axis=0).max()
    return worst[0] / EPS, worst[1] / EPS


def lapack_spectrum(a, mass):
    if mass is None:
        return np.linalg.eigvalsh(full(a))
    scales = 1 / np.sqrt(mass[0].real)
    return scipy.linalg.eigvalsh(*(full(congruent(x, scales)) for x in (a, mass)))


def assert_pairs(a, mass, w, v, first=0):
    spectrum = lapack_spectrum(a, mass)
    assert v.shape == (a.shape[1], len(w)) and (w[1:] >= w[:-1]).all()
    assert abs(w - spectrum[first : first + len(w)]).max() <= 200 * EPS * abs(spectrum).max()
    residual, orthogonality = errors(a, mass, w, v)
    assert residual <= RESIDUAL and orthogonality <= ORTHOGONALITY, (residual, orthogonality)
    assert_sign_rule(v)


class ExactCounts:
    """Sylvester's inertia of A - x M, by L D L' with 400 bits."""

    def __init__(self, a, mass):
        mass = np.ones((1, a.shape[1])) if mass is None else mass
        rows = max(len(a), len(mass))
        self.columns = [
            [[mpmath.mpmathify(x) for x in column] for column in padded.T.tolist()]
            for padded in (np.pad(x, [(0, rows - len(x)), (0, 0)]) for x in (a, mass))
        ]

    def below(self, value, offset):
        with mpmath.workprec(400):
            x = mpmath.mpf(value) + mpmath.mpf(offset) * (1 + mpmath.pi / 2**40)
            columns = [
                [p - x * q for p, q in zip(*pair, strict=True)]
                for pair in zip(*self.columns, strict=True)
            ]
            for j, column in enumerate(columns):
                for k, later in enumerate(columns[j + 1 : j + len(column)], 1):
                    factor = column[k].conjugate() / column[0].real
                    for i in range(k, len(column)):
                        later[i - k] -= factor * column[i]
            return sum(column[0].real < 0 for column in columns)

    def encloses(self, index, value, radius):
        """Whether the eigenvalue of that index lies within the radius."""
        return self.below(value, -radius) <= index < self.below(value, radius)


def assert_last_digits(a, mass, w, indices):
    """Each is right to 1 eps of itself, plus the bound for cancellation, or is not isolated."""
    spectrum, counts = lapack_spectrum(a, mass), ExactCounts(a, mass)
    norm = abs(spectrum).max()
    steps = np.diff(spectrum, prepend=-np.inf, append=np.inf)
    for value, index in zip(w, indices, strict=True):
        if min(steps[index : index + 2]) >= 0.9 * ISOLATED * norm > 0:
            radius = EPS * abs(value) + 8 * EPS**2 * norm
            assert counts.encloses(index, value, radius), (index, value)
