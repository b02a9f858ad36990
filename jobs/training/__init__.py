"""From training data to samples, and from samples to a saved model.

Samples are inspected and methods compared on the way.
"""

from .comparison import compare_methods
from .inspection import inspect_samples, mislabelled_regions
from .models import (
    AUTO,
    BEST_VALIDATED,
    METHOD_NAMES,
    fit,
    load_model,
    nothing_to_choose,
    save_model,
    train,
)
from .samples import (
    MAX_PER_CLASS,
    band_names,
    numbered_columns,
    read_samples,
    sample_regions,
    samples_table,
)
