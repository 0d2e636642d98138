"""From the vectors of the real matrix back to those of the Hermitian one."""

import numpy as np

from ... import _kernels
from ..._runtime import threads
from ..._runtime.tuning import TUNING
from ..._runtime.types import Array
from .refine import SECONDS_PER_STEP


def restore_oriented(vectors: Array, phases: Array, workers: int | None) -> None:
    """Turn vectors of the real matrix into those of the Hermitian one, keeping the sign rule."""
    n = vectors.shape[-1]
    real = vectors.reshape(-1, *vectors.shape[-2:]).real
    parts = phases.reshape(-1, n).view(np.float64)
    workers = threads.team_size(workers, vectors.size * SECONDS_PER_STEP)
    shares = threads.split(range(vectors.size // n), workers + vectors.size // TUNING.task_steps)
    restore = _kernels.refinement.restore_phases
    threads.run(lambda share: restore(real, parts, share.start, share.stop), shares, workers)
