"""Training a model, and keeping it in a file."""

from __future__ import annotations

from pathlib import Path

from ..core.classifier import Classifier
from ..core.errors import UserError
from ..core.methods import make_classifier
from ..core.model import Model
from ..core.progress import LOGGED, Progress
from ..core.samples import Samples
from ..geoio.raster import PathLike
from ..geoio.staging import write_text

_MAX_MODEL_BYTES = 512 * 2**20


def train(
    samples: Samples, method: str | Classifier, *, seed: int = 0, progress: Progress = LOGGED
) -> Model:
    """Train a method by name, at its defaults, or a classifier that has been set up."""
    classifier = make_classifier(method, seed) if isinstance(method, str) else method
    return Model.train(classifier, samples, progress)


def save_model(model: Model, path: PathLike) -> None:
    write_text(path, model.to_json())


def load_model(path: PathLike) -> Model:
    try:
        if Path(path).stat().st_size > _MAX_MODEL_BYTES:
            raise UserError(f"it is larger than any model ({_MAX_MODEL_BYTES // 2**20} MiB)")
        return Model.from_json(Path(path).read_bytes())
    except OSError as error:
        raise UserError(f"Cannot open the model '{path}': {error.strerror}.") from None
    except UserError as cause:
        raise UserError(
            f"Cannot use the model '{path}': {cause}. "
            "Choose the unchanged file that a training algorithm saved, or train again."
        ) from None
