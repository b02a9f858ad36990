from __future__ import annotations

from dataclasses import replace

from .frame.call import Call
from .frame.groups import METHOD as ANY_METHOD
from .frame.groups import SAMPLES, SEED
from .frame.trainer import TRAINED, Trainer

METHOD = replace(
    ANY_METHOD,
    help="auto and best-validated test every method on held-out regions, and "
    "take the best or an average.",
)


class Train(Trainer):
    """Trains any classifier at its default settings, or finds the best one for your samples.

    With auto, every method is tested on training regions that it has not seen. The best is taken,
    or the average of the best few if that does better. Among methods that do equally well, the
    one that maps faster wins. The log and the report tell what was chosen, and why.

    In a model, the output BEST_METHOD of Compare methods can feed the choice of classifier. Use the
    other Train algorithms to change a method's settings.
    """

    key = "train"
    title = "Train any classifier"
    page = "methods/classifiers"
    keywords = "auto, best, maximum likelihood, svm, mixture, ensemble"
    parameters = (SAMPLES, METHOD, SEED, TRAINED)

    def classifier(self, call: Call) -> str:
        return call[METHOD]
