from dataclasses import replace

import numpy as np
import pytest
import toy
from scipy.linalg import subspace_angles
from scipy.optimize import minimize
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from senone.features.front_end import FrontEnd
from senone.hmm.emissions import Emissions, Stream
from senone.training.accumulate import Occupancies
from senone.training.fmllr import Fmllr
from senone.training.lda import Mllt, estimate_lda, lda_statistics
from senone.training.row_update import best_rows, weighted_scatters
from senone.training.system import System


def labelled(senone):
    frame = np.arange(len(senone), dtype=np.int32)
    return Occupancies(frame, senone.astype(np.int32), np.ones(len(frame), np.float32), np.empty(0))


def speech(frames, seed=0):
    """A system, and frames drawn from its speech states."""
    random = np.random.default_rng(seed)
    model = toy.random_model(random, toy.SCHEMES["monophones"])
    shape = (model.emissions.states, 3)
    means, variances = random.normal(0, 3, shape), random.uniform(0.1, 3, shape)
    model = replace(model, emissions=Emissions((Stream.of_single_gaussians(means, variances),)))
    senone = random.choice(np.flatnonzero(~model.is_filler), frames)
    x = random.normal(means[senone], np.sqrt(variances[senone])).astype(np.float32)
    return System(FrontEnd.splicing(3, 0), model), x, labelled(senone)


def test_lda_finds_scikit_learns_directions():
    random = np.random.default_rng(0)
    senone = random.integers(6, size=3000)
    x = (random.normal(size=(6, 5))[senone] + random.normal(size=(3000, 5))) @ random.random((5, 5))
    statistics = lda_statistics(x.astype(np.float32), labelled(senone), 6)
    ours = estimate_lda(FrontEnd.splicing(5, 0), [statistics], 2).matrix
    theirs = LinearDiscriminantAnalysis(solver="eigen").fit(x, senone).scalings_[:, :2]
    assert subspace_angles(ours.T, theirs).max() < 0.01


def test_the_row_update_reaches_the_optimum_that_bfgs_does():
    random = np.random.default_rng(0)
    vectors, weights = random.normal(size=(600, 4)), random.uniform(0.5, 2, (600, 3))
    scatters, linear = weighted_scatters(vectors, weights), 300 * np.eye(3, 4) + 40
    np.testing.assert_allclose(
        scatters, np.einsum("ti,tj,tk->ijk", weights, vectors, vectors), atol=1e-2
    )

    def loss(flat):
        w = flat.reshape(3, 4)
        fit = (w * linear).sum() - np.einsum("ij,ijk,ik", w, scatters, w) / 2
        return -600 * np.linalg.slogdet(w[:, :3])[1] - fit

    best = minimize(loss, np.eye(3, 4).ravel()).x.reshape(3, 4)
    np.testing.assert_allclose(best_rows(600, scatters, linear), best, atol=1e-3)


def test_mllt_undoes_a_shear():
    system, x, occupancies = speech(20_000)
    shear = np.array([[1, 0.4, 0], [0, 1, 0.3], [0, 0, 1]], np.float32)
    (stream,) = system.model.emissions.streams
    sheared = Emissions((replace(stream, means=stream.means @ shear.T),))
    system, mllt = replace(system, model=replace(system.model, emissions=sheared)), Mllt(())
    turned = mllt.update(system, [mllt.accumulate(system, None, x @ shear.T, occupancies)])
    np.testing.assert_allclose(turned.front_end.matrix @ shear, np.eye(3), atol=0.05)


@pytest.mark.parametrize(("frames", "recovered"), [(20_000, True), (3, False)])
def test_fmllr_undoes_a_speakers_distortion_and_backs_off(tmp_path, frames, recovered):
    system, x, occupancies = speech(frames)
    truth = np.array([[1.2, 0.2, 0, 0.5], [0, 0.8, 0.1, -0.5], [0.1, 0, 1, 0]])
    heard = ((x - truth[:, 3]) @ np.linalg.inv(truth[:, :3]).T).astype(np.float32)
    fmllr, features = Fmllr(), toy.feature_set(tmp_path, [heard])
    found = fmllr.update(system, [fmllr.accumulate(system, features, heard, occupancies)])
    expected = truth if recovered else np.eye(3, 4)
    np.testing.assert_allclose(found.transforms["s"], expected, atol=0.1)
