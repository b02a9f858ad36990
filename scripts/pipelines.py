"""What the shipped models are made of. `make_models.py` turns these into .model3 files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Input:
    """An input of the model, defined like the first parameter that it feeds."""

    name: str
    label: str = ""
    help: str = ""
    required: bool = False


@dataclass(frozen=True)
class From:
    """An output of an earlier step."""

    step: str
    output: str = "OUTPUT"


@dataclass(frozen=True)
class Step:
    """`takes` is by parameter: an input, outputs of earlier steps, or the name of an option.

    `gives` labels the outputs that the model hands on, which are then called `key:OUTPUT`.
    """

    key: str
    algorithm: str
    title: str
    takes: Mapping[str, Input | From | list[From] | str]
    gives: Mapping[str, str] = field(default_factory=dict)
    aside: bool = False
    """Whether the designer shows it to the right, so that a link can pass it."""


@dataclass(frozen=True)
class Pipeline:
    title: str
    help: tuple[str, ...]
    inputs: tuple[Input, ...]
    steps: tuple[Step, ...]


def by_name(*inputs: Input) -> dict[str, Input]:
    return {each.name: each for each in inputs}


IMAGE = (Input("INPUT"), Input("BANDS"))
TRAINING = (Input("TRAINING", "Training regions"), Input("CLASS_FIELD"), Input("TRAINING_RASTER"))
MAPS = {"OUTPUT": "Land-cover map", "OUTPUT_PROBABILITIES": "Probabilities"}
HOW_TO = (
    "Choose the image, a layer of training regions, and the field that holds their class. The "
    "model samples the pixels under the regions, trains on them, and classifies the image."
)


def sample_and_train(algorithm: str, title: str, *settings: Input) -> tuple[Step, Step]:
    takes = {"INPUT": From("sample")} | by_name(*settings)
    return (
        Step("sample", "sampleregions", "Sample regions", by_name(*IMAGE, *TRAINING)),
        Step("train", algorithm, title, takes, {"OUTPUT_REPORT": "Training report"}),
    )


def classify_and_smooth(method: str, title: str, *settings: Input) -> tuple[Step, Step]:
    takes = {"INPUT": From("classify", "OUTPUT_PROBABILITIES"), "METHOD": method}
    return (
        Step("classify", "classify", "Classify image", by_name(*IMAGE) | {"MODEL": From("train")}),
        Step("map", "smooth", title, takes | by_name(*settings), MAPS),
    )


def maximum_likelihood(
    key: str, what: str, image: Mapping[str, Input], training: Mapping[str, Input]
) -> tuple[Step, Step]:
    """The steps that train on one of two images. The second is called `key`_train."""
    return (
        Step(f"{key}_sample", "sampleregions", f"Sample the {what}", {**image, **training}),
        Step(
            f"{key}_train", "trainml", "Train maximum likelihood", {"INPUT": From(f"{key}_sample")}
        ),
    )


def optimal_bayes() -> Pipeline:
    components, priors = Input("MAX_COMPONENTS"), Input("PRIORS")
    takes = by_name(*IMAGE, priors) | {"MODEL": From("train")}
    return Pipeline(
        "Optimal Bayes",
        (
            "Maps land cover with Gaussian mixtures and a loss matrix, after Zhu and others.",
            HOW_TO,
            "Each class gets as many Gaussians as its samples justify, so one class may have "
            "several looks. The loss matrix then shifts the decisions between classes that the "
            "mixtures confuse. The training report shows both. Each pixel is decided alone: give "
            "the probabilities to Smooth probabilities to remove speckle.",
        ),
        (*IMAGE, *TRAINING, components, priors),
        (
            *sample_and_train("trainobc", "Train optimal Bayes", components),
            Step("map", "classify", "Classify image", takes, MAPS),
        ),
    )


def svm_icm() -> Pipeline:
    settings = (
        Input("RADIUS", help="Larger is smoother. Left empty, it is 2."),
        Input("STRENGTH", "Strength"),
        Input("THRESHOLDS", "Thresholds"),
    )
    return Pipeline(
        "SVM and ICM",
        (
            "Maps land cover with support vector machines and a smoothing that can spare thin "
            "classes, after Hermes and others.",
            HOW_TO,
            "Iterated conditional modes (ICM) then changes the class of doubtful pixels that have "
            "too few neighbours of their own class. To keep rivers or roads, give their class a "
            "low threshold, as in 24,water=2. Training needs the Python package scikit-learn.",
        ),
        (*IMAGE, *TRAINING, *settings),
        (
            *sample_and_train("trainsvm", "Train support vector machines"),
            *classify_and_smooth("icm", "Smooth by ICM", *settings),
        ),
    )


def pairwise_smoothing() -> Pipeline:
    combiner = Input("COMBINER")
    radius = Input("RADIUS", help="Larger is smoother. Left empty, it is 3.")
    return Pipeline(
        "Pairwise discriminants and smoothing",
        (
            "Maps land cover with a straight boundary between every two classes, and smooths the "
            "result, after Kempeneers and others.",
            HOW_TO,
            "The probabilities around each pixel then serve as its priors, which removes speckle. "
            "The method needs few samples, and so suits hyperspectral images.",
        ),
        (*IMAGE, *TRAINING, combiner, radius),
        (
            *sample_and_train("trainpairwise", "Train pairwise discriminants", combiner),
            *classify_and_smooth("neighbourhood", "Smooth by neighbourhood", radius),
        ),
    )


def two_date_cascade() -> Pipeline:
    earlier, later = Input("EARLIER", "Earlier image"), Input("INPUT", "Later image")
    regions, stay = replace(TRAINING[0], required=True), Input("STAY")
    earlier_field = Input(
        "EARLIER_CLASS_FIELD",
        "Class field, earlier date",
        "If the regions did not change, this is the same field as for the later date.",
        required=True,
    )
    later_field = Input("CLASS_FIELD", "Class field, later date", required=True)
    mask = (
        Input("MASK_BAND", help="The band that marks the clouds, in both images."),
        Input("MASK_VALUES"),
    )

    def date(key: str, rasters: Input, class_field: Input) -> tuple[Step, ...]:
        image, what = {"INPUT": rasters} | by_name(*mask), f"{key} image"
        training = {"TRAINING": regions, "CLASS_FIELD": class_field}
        takes = image | {"MODEL": From(f"{key}_train")}
        return (
            *maximum_likelihood(key, what, image, training),
            Step(key, "classify", f"Classify the {what}", takes),
        )

    first = [replace(step, aside=True) for step in date("earlier", earlier, earlier_field)]
    dates = [From(key, "OUTPUT_PROBABILITIES") for key in ("earlier", "later")]
    gives = MAPS | {"OUTPUT_CHANGE": "Change map"}
    cascade = Step("map", "cascade", "Cascade over dates", {"INPUT": dates, "STAY": stay}, gives)
    return Pipeline(
        "Two-date cascade",
        (
            "Maps the later of two dates with the help of the earlier one, after Swain.",
            "Choose both images, a layer of training regions, and the field that holds their class "
            "on each date. That may be the same field twice. Each date gets its own maximum "
            "likelihood classifier, so the images may differ in season or sensor.",
            "Most land keeps its class, so what the earlier image shows becomes the prior of the "
            "later one. Leave out clouds with the mask band and its values, under the advanced "
            "parameters: a pixel that is hidden on one date is then mapped from the other. For "
            "more dates, use Map time series.",
        ),
        (earlier, later, regions, earlier_field, later_field, *mask, stay),
        (*first, *date("later", later, later_field), replace(cascade, aside=True)),
    )


def scene_priors_fusion() -> Pipeline:
    coarse = Input("INPUT", "Coarse image", "The image with large pixels. The map covers it.")
    fine = Input("FINE", "Fine image", "The image with small pixels. It may cover less.")
    purity = Input("PURITY")
    alone = {"INPUT": fine, "MODEL": From("fine_train"), "PRIORS": "scene"}
    fused = by_name(coarse, fine, *TRAINING, purity) | {"PRIORS": "scene"}
    gives = MAPS | {"OUTPUT_SOURCE": "Deciding image", "OUTPUT_REPORT": "Fusion report"}
    return Pipeline(
        "Scene priors and fusion",
        (
            "Maps land cover from a coarse and a fine image, with priors that are estimated from "
            "the scene, after Susaki and Shibasaki.",
            "Choose both images, a layer of training regions that lie in both, and the field that "
            "holds their class. The model makes two maps with the small pixels.",
            "One is from the fine image alone, by maximum likelihood. How common each class is, it "
            "learns from the image itself. In the land-cover map, the coarse image decides where "
            "its pixels are pure, and that classifier where they are mixed. Compare the two to see "
            "what the coarse image adds.",
        ),
        (coarse, fine, *TRAINING, purity),
        (
            *maximum_likelihood("fine", "fine image", {"INPUT": fine}, by_name(*TRAINING)),
            Step(
                "fine",
                "classify",
                "Classify with scene priors",
                alone,
                {"OUTPUT": "Map from the fine image alone"},
            ),
            Step("map", "fuseresolutions", "Map with two resolutions", fused, gives),
        ),
    )


# Scripts and other models depend on these ids, and on the names of inputs, steps and outputs.
PIPELINES = {
    "optimalbayes": optimal_bayes(),
    "svmicm": svm_icm(),
    "pairwisesmooth": pairwise_smoothing(),
    "twodatecascade": two_date_cascade(),
    "priorsfusion": scene_priors_fusion(),
}
