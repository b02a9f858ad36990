import dataclasses

import numpy as np
import pytest
from synthetic import as_samples, blobs

from terrabayes.core import MaximumLikelihood, UserError
from terrabayes.core.feedback.progress import LOGGED
from terrabayes.core.fusion.joint import Fusion
from terrabayes.core.fusion.mixel_tree import MixelTree
from terrabayes.core.models.model import Model

X, Y = blobs(3, n_classes=5, n_bands=5, per_class=120, separation=1.8)
COARSE, FINE = X[:, :3], X[:, 3:]


def trained(purity=0.8, coarse_lacks=(), fine_lacks=(), coarse=COARSE):
    samples = as_samples(coarse, Y).take(~np.isin(Y, coarse_lacks))
    tree = MixelTree.grow(samples, coarse.T, purity, LOGGED)
    model = Model.train(
        MaximumLikelihood(), as_samples(FINE, Y).take(~np.isin(Y, fine_lacks)), LOGGED
    )
    priors = np.arange(1.0, len(model.legend) + 1)
    return Fusion(tree, model, priors / priors.sum())


def walk(fusion, classes, pixel, posterior):
    """One pixel by recursion: probabilities, the class chosen, and whether the fine image chose."""
    member = np.isin(range(5), classes)
    if len(classes) == 1:
        return member * 1.0, classes[0], False
    node = next(each for each in fusion.tree.nodes if list(each.classes) == list(classes))
    value = np.array([pixel[list(node.split.bands)] @ node.split.axis])
    curves = node.fit.densities(value)[:, 0]
    if posterior is not None and curves[:2].max() < fusion.tree.purity * curves.sum():
        among = posterior * member
        return among / among.sum(), among.argmax(), True
    shares = node.fit.judge(value, 0)[0][:, 0]
    below = [walk(fusion, side, pixel, posterior) for side in node.split.sides]
    return shares[0] * below[0][0] + shares[1] * below[1][0], *below[shares.argmax()][1:]


@pytest.mark.parametrize("with_fine", [True, False])
def test_the_result_is_that_of_walking_the_tree(with_fine):
    fusion = trained()
    routes = fusion.tree.routes(COARSE.T)
    if with_fine:
        probabilities, by_fine = fusion.by_both(routes, FINE.T)
        posteriors = fusion.fine.probabilities(FINE.T, fusion.fine_priors).T.astype(float)
    else:
        probabilities, by_fine, posteriors = fusion.by_coarse(routes), False, [None] * len(Y)
    pixels = fusion.tree.scaling.of_samples(COARSE)
    walks = [walk(fusion, range(5), *each) for each in zip(pixels, posteriors)]
    expected, chosen, asked = map(np.array, zip(*walks))
    assert np.array_equal(probabilities.argmax(axis=0), chosen)
    assert np.all(by_fine == asked) and (0.1 < asked.mean() < 0.9) == with_fine
    assert probabilities.sum(axis=0) == pytest.approx(1, abs=1e-5)
    as_is = expected.argmax(axis=1) == chosen
    assert as_is.mean() > 0.95
    assert probabilities.T[as_is] == pytest.approx(expected[as_is], abs=2e-4)


def test_purity_1_is_the_fine_classifier_and_0_the_tree():
    fusion = trained(purity=1)
    probabilities, by_fine = fusion.by_both(fusion.tree.routes(COARSE.T), FINE.T)
    expected = fusion.fine.probabilities(FINE.T, fusion.fine_priors)
    assert by_fine.all() and probabilities == pytest.approx(expected, abs=2e-4)
    assert fusion.by_fine(FINE.T) == pytest.approx(expected, abs=1e-5)
    fusion = trained(purity=0)
    routes = fusion.tree.routes(COARSE.T)
    probabilities, by_fine = fusion.by_both(routes, FINE.T)
    assert not by_fine.any() and np.array_equal(probabilities, fusion.by_coarse(routes))


def test_a_class_that_the_fine_image_lacks_keeps_what_the_tree_gives_it():
    fusion = trained(purity=1, fine_lacks=[2])
    routes = fusion.tree.routes(COARSE.T)
    probabilities, by_fine = fusion.by_both(routes, FINE.T)
    assert probabilities[2] == pytest.approx(routes.probabilities[2], abs=2e-4)
    assert np.array_equal(~by_fine, probabilities.argmax(axis=0) == 2)
    assert (~by_fine[Y == 2]).mean() > 0.5
    assert fusion.priors == pytest.approx([0.08, 0.16, 0.2, 0.24, 0.32])


def test_a_class_that_the_coarse_image_lacks_competes_where_the_fine_one_is_asked():
    fusion = trained(coarse_lacks=[2])
    routes = fusion.tree.routes(COARSE.T)
    probabilities, by_fine = fusion.by_both(routes, FINE.T)
    mapped = probabilities.argmax(axis=0) == 2
    assert mapped.any() and by_fine[mapped].all()
    assert np.array_equal(by_fine, routes.unreliable)
    assert probabilities.sum(axis=0) == pytest.approx(1, abs=1e-5)
    assert not fusion.by_coarse(routes)[2].any()


def test_units_and_a_constant_band_change_nothing():
    other = np.column_stack([np.full(len(Y), 7), COARSE * [1e4, 1, 1e-3] + 50])
    expected = trained().tree.routes(COARSE.T)
    routes = trained(coarse=other).tree.routes(other.T)
    assert routes.probabilities == pytest.approx(expected.probabilities, abs=1e-3)
    assert np.array_equal(routes.doubts, expected.doubts)


def test_copies_of_one_coarse_pixel_count_once():
    few = as_samples(COARSE, Y).take(np.arange(0, len(Y), 30))
    copied = few.take(np.repeat(np.arange(len(few)), 256))
    weighted = dataclasses.replace(few, weights=few.weights * 256)
    first, second = (MixelTree.grow(each, COARSE.T, 0.8, LOGGED) for each in (copied, weighted))
    for one, other in zip(first.nodes, second.nodes):
        assert one.split.variances == pytest.approx(other.split.variances)


def test_one_coarse_pixel_a_class_trains():
    samples = as_samples(COARSE, Y).take(np.arange(0, len(Y), 120))
    routes = MixelTree.grow(samples, COARSE.T, 0.8, LOGGED).routes(COARSE.T)
    assert routes.probabilities.sum(axis=0) == pytest.approx(1, abs=1e-5)
    assert routes.reached.any(axis=1).all()


def test_a_purity_in_percent_is_refused():
    with pytest.raises(UserError, match=r"purity is 80\. Give a share from 0 to 1"):
        trained(purity=80)
