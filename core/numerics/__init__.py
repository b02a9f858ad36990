"""Array kernels that know nothing of land cover.

Matrix products, filters, connected patches, and arithmetic on probabilities.
"""

from .blas import (
    chunk_width,
    even_matmul,
    has_fast_blas,
    matmul,
    mix_planes,
    padded,
    single_threaded,
)
from .filters import (
    PYRAMID_LEVELS,
    PYRAMID_REACH,
    box_sums,
    filtered,
    gaussian_pyramid,
    gaussian_taps,
)
from .layers import first_present, median_present
from .logistic import fit_logistic
from .memory import Memory
from .patches import patch_ids, smallest_connected, touching
from .probabilities import (
    FLOOR,
    confidence,
    hold,
    least_risk,
    log_loss,
    log_sum_exp,
    make_winner,
    margin,
    normalise,
    one_hot,
    safe_log,
    softmax,
    winners,
)
