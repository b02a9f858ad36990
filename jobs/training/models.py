"""Training a model, and keeping it in a file."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from ...core.classifiers import METHODS, Classifier, MaximumLikelihood, make_classifier
from ...core.feedback import LOGGED, Progress, UserError, checked
from ...core.models import Model, SceneLook
from ...core.samples import Samples
from ...core.validation import FOLDS, Selection, Validation
from ...geoio.files import PathLike, write_text
from ...report.page import Page
from ...report.training import training_page
from .comparison import choose_classifier

_MAX_MODEL_BYTES = 512 * 2**20

AUTO, BEST_VALIDATED = "auto", "best-validated"
# Saved Processing models pass a method by its index, so a new one goes after all of these.
METHOD_NAMES = (AUTO, *METHODS, BEST_VALIDATED)
PLAINEST = MaximumLikelihood.method


@dataclass(frozen=True, eq=False)
class Training:
    """A model, and what is known of how it came about."""

    model: Model
    samples: Samples
    selection: Selection | None
    """The cross-validation, if there was one."""

    @property
    def validated(self) -> Selection:
        if self.selection is None:
            raise UserError("The model was trained without a cross-validation.")
        return self.selection

    def report(self) -> Page:
        return training_page(self.model, self.samples, self.validated)


def nothing_to_choose(samples: Samples, progress: Progress) -> bool:
    """Whether a search must give way to `PLAINEST`, which is then told."""
    if samples.counts.max() > 1:
        return False
    progress.warn(
        "With one sample a class nothing can be validated, so a search gives maximum "
        "likelihood and no smoothing. Add training data for a better map."
    )
    return True


def fit(
    samples: Samples,
    method: str | Classifier,
    validation: Validation | None,
    seed: int,
    progress: Progress,
) -> Training:
    """Train a model, and test its method on `validation` if that is given."""
    trained = _fit(samples, method, validation, seed, progress)
    return replace(trained, model=replace(trained.model, scene=SceneLook.of(samples.values.T)))


def _fit(
    samples: Samples,
    method: str | Classifier,
    validation: Validation | None,
    seed: int,
    progress: Progress,
) -> Training:
    if method in (AUTO, BEST_VALIDATED) and nothing_to_choose(samples, progress):
        method = PLAINEST
    if method in (AUTO, BEST_VALIDATED):
        validation = validation or Validation.plan(samples, FOLDS, seed, progress)
        selection = choose_classifier(validation, seed, progress.part(0, 0.85))
        progress.info(selection.reason)
        model = Model.train(selection.chosen.classifier, samples, progress.part(0.85, 1))
        return Training(model, samples, selection)
    classifier = make_classifier(method, seed) if isinstance(method, str) else method
    if validation is None:
        return Training(Model.train(classifier, samples, progress), samples, None)
    model = Model.train(classifier, samples, progress.part(0, 0.4))
    trial = validation.run(classifier.settled(), progress.part(0.4, 1))
    return Training(model, samples, Selection.among([trial]))


@checked
def train(
    samples: Samples, method: str | Classifier = AUTO, *, seed: int = 0, progress: Progress = LOGGED
) -> Model:
    """Train a method by name, at its defaults, or a classifier that has been set up.

    Samples have no surroundings, so here "auto" is "best-validated": a search of all methods.
    """
    return fit(samples, method, None, seed, progress).model


@checked
def save_model(model: Model, path: PathLike) -> None:
    write_text(path, model.to_json())


@checked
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
