"""The processor that kernels are compiled for: this one, unless numba is told of another."""

from numba import config
from numba.core.codegen import get_host_cpu_features


def vector_width() -> int:
    """Doubles to work on at once. With narrower registers, four still hide each other's delays."""
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return 8 if "+avx512f" in features.split(",") else 4
