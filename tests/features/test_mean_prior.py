import numpy as np
import pytest

from senone.features.analysis import Analysis
from senone.features.mean_prior import PriorLearner
from senone.features.mfcc import MfccSettings

SOUNDS = np.random.default_rng(0).normal(0, 6, (8, 5))


def said(rng, channel, sounds):
    """Twenty frames of each of some sounds, through a channel that adds a constant."""
    frames = SOUNDS[np.repeat(sounds, 20)] - SOUNDS.mean(axis=0) + channel
    return (frames + rng.normal(size=frames.shape)).astype(np.float32)


@pytest.fixture(scope="module")
def prior():
    rng, learner = np.random.default_rng(1), PriorLearner(20)
    for _ in range(20):
        learner.add([said(rng, rng.normal(30, 2, 5), np.tile(np.arange(8), 5))])
    learner.add([])
    return learner.prior()


def test_the_mean_of_one_word_is_the_channels_and_not_the_words(prior):
    rng, errors = np.random.default_rng(2), []
    for _ in range(30):
        channel = rng.normal(30, 2, 5)
        word = said(rng, channel, rng.choice(8, 2, replace=False))
        errors.append(
            [np.abs(mean - channel).mean() for mean in (prior.mean_of(word), word.mean(0))]
        )
    with_prior, plain = np.mean(errors, axis=0)
    assert with_prior < 0.6 and plain > 2


def test_a_channel_that_training_never_heard_is_still_removed(prior):
    word = said(np.random.default_rng(3), np.full(5, 55.0), [0, 1, 2, 3, 4, 5])
    np.testing.assert_allclose(prior.mean_of(word), 55, atol=1)


def test_new_speakers_join_the_prior(prior):
    word = said(np.random.default_rng(4), np.full(5, 55.0), [3])
    assert np.abs(prior.mean_of(word) - 55).max() > 2
    wider = prior.with_speakers(np.full((1, 5), 55.0))
    np.testing.assert_allclose(wider.mean_of(word), 55, atol=0.5)


@pytest.mark.parametrize("normalise", ["mean", "variance"])
def test_the_prior_gives_way_smoothly_to_enough_speech(prior, normalise):
    analysis = Analysis(16_000, MfccSettings(), normalise, prior=prior)
    speech = said(np.random.default_rng(5), 30, np.zeros(50, int))
    for frames, least, most in (prior.enough, 0, 0), (prior.enough - 1, 0, 0.2), (40, 1, 99):
        helped, plain = (
            method([speech[:frames]])[0]
            for method in (analysis.normalised_with_prior, analysis.normalised)
        )
        assert least <= np.abs(helped - plain).max() <= most
