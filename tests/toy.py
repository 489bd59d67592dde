"""Small random models, and slow, plain versions of the algorithms to check the fast ones by."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import logsumexp
from scipy.stats import norm

from senone.features.store import read_features, write_features
from senone.hmm.emissions import Emissions, Stream
from senone.hmm.model import AcousticModel, tree_offsets
from senone.hmm.syllable_scheme import SyllableScheme, SyllableSettings
from senone.hmm.units import PhoneScheme, phone_set
from senone.hmm.vocabulary import PAUSE
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.syllables import Syllabifier
from senone.tying.grow import Items, grow
from senone.tying.questions import questions_about

PHONES = phone_set("abc")
LEXICON = Lexicon(
    {
        "A": (Pronunciation(("a",)),),
        "AB": (Pronunciation(("a", "b"), 1.0, 0.2), Pronunciation(("c", "b"), 0.4, 0.7)),
        "ABC": (Pronunciation(("a", "b", "c")),),
        "CA": (Pronunciation(("c", "a"), 1.0, 0.1),),
    }
)
SCHEMES = {
    "monophones": PhoneScheme(PHONES, states=2, silence_states=1),
    "triphones": PhoneScheme(PHONES, 1, 1, True, states=1, silence_states=2),
    "skips": PhoneScheme(PHONES, 1, 1, states=3, skips=True, silence_states=4),
    "quinphones": PhoneScheme(PHONES, 2, 2, True, states=1, silence_states=1),
    "demiphones": PhoneScheme(PHONES, 1, 1, states=1, silence_states=2, halves=True),
    "syllables": SyllableScheme(
        PHONES, Syllabifier(("a",), ("b",)), ("b", "b c", "c", "c b"), SyllableSettings(1), 1
    ),
    "word-internal": PhoneScheme(PHONES, 1, 1, cross_word=False, states=1, silence_states=1),
}


def random_stream(random, states, dimension, codebooks=None, first_column=0, exponent=1.0):
    """Mixtures of 1 to 6 Gaussians. States take turns at the `codebooks`, or have one each."""
    sizes = random.integers(1, 7, codebooks or states)
    stream = Stream(
        random.normal(0, 1.5, (sizes.sum(), dimension)).astype(np.float32),
        random.uniform(0.5, 2, (sizes.sum(), dimension)).astype(np.float32),
        np.append(0, np.cumsum(sizes)),
        np.arange(states) % len(sizes),
        np.empty(0),
        first_column,
        exponent,
    )
    return stream.with_weights(random.uniform(0.1, 1, stream.weight_offsets[-1]))


def random_model(random, scheme, dimension=2, leaves=40):
    """Random trees over every context, with random mixtures and transitions at their leaves."""
    roots, size = int(tree_offsets(scheme)[-1]), 600
    attributes = np.zeros((size, len(scheme.attributes)), np.int32)
    for column, attribute in enumerate(scheme.attributes):
        attributes[:, column] = random.integers(len(attribute.values), size=size)
    speech = random.integers(tree_offsets(scheme)[2], roots, size)
    forest = grow(
        Items(roots, speech, attributes, np.ones((size, 1))),
        questions_about(scheme.attributes, {}),
        lambda yes, no: random.uniform(size=len(yes)),
        leaves,
    )
    emissions = Emissions((random_stream(random, forest.leaves, dimension),))
    model = AcousticModel.untrained(scheme, forest, emissions)
    transitions = (model.transitions > 0) * random.uniform(0.2, 1, model.transitions.shape)
    return replace(model, transitions=transitions / transitions.sum(axis=1, keepdims=True))


@dataclass(frozen=True)
class LinearScorer:
    """A scorer with no Gaussians: one linear layer over each frame and its two neighbours."""

    weights: np.ndarray  # [3 D, states]

    @property
    def states(self):
        return self.weights.shape[1]

    def log_likelihoods(self, observations):
        padded = np.pad(observations, ((1, 1), (0, 0)), "edge")
        return np.hstack((padded[:-2], padded[1:-1], padded[2:])) @ self.weights


def with_scorer(model, scorer):
    """The model's states and transitions, with another scorer and no Gaussians to fall back on."""
    hybrid = type("Hybrid", (AcousticModel,), {"scorer": scorer})
    return hybrid(model.scheme, model.forest, None, model.transitions)


def plain_log_likelihoods(emissions, observations):
    """Every state's log-likelihood [T, states], in float64 by SciPy."""
    total = np.zeros((len(observations), emissions.states))
    for stream in emissions.streams:
        x = observations[:, None, stream.columns].astype(np.float64)
        densities = norm.logpdf(x, stream.means, np.sqrt(stream.variances)).sum(axis=2)
        for state, book in enumerate(stream.state_codebook):
            in_codebook = densities[
                :, stream.codebook_offsets[book] : stream.codebook_offsets[book + 1]
            ]
            weights = stream.weights[slice(*stream.weight_offsets[state : state + 2])]
            total[:, state] += stream.exponent * logsumexp(in_codebook, axis=1, b=weights)
    return total


def readings(vocabulary, words):
    """Every way to say the words: (pronunciations with pauses, their log probability)."""
    table = vocabulary.table
    for variants in product(*(range(*vocabulary.spans[word]) for word in words)):
        for pauses in product((False, True), repeat=len(words) + 1):
            spoken, log_prob = [], sum(table.log_prob[p] for p in variants)
            for p, paused in zip((PAUSE, *variants), pauses, strict=True):
                if p != PAUSE:
                    spoken.append(p)
                if paused:
                    spoken.append(PAUSE)
                log_prob += table.log_pause[p] if paused else table.log_no_pause[p]
            if spoken:
                yield np.array(spoken), log_prob


def dense_hmm(model, vocabulary, spoken):
    """One reading's senones [S], and transitions [S, S + 1] whose last column ends it."""
    units = model.senones(vocabulary.units(spoken, np.array([0, len(spoken)])))
    senones = units[units >= 0]
    transitions, first = np.zeros((len(senones), len(senones) + 1)), 0
    for unit in units:
        size = (unit >= 0).sum()
        moves = model.transitions[unit[:size]]
        transitions[first : first + size, first : first + size] = moves[:, :size]
        transitions[first : first + size, first + size] = moves[:, -1]
        first += size
    return senones, transitions


def plain_score(model, vocabulary, spoken, scores, combine):
    """The best (`np.max`) or total (`logsumexp`) log-likelihood of a reading."""
    senones, transitions = dense_hmm(model, vocabulary, spoken)
    with np.errstate(divide="ignore"):
        moves, arrived = np.log(transitions), np.log(np.eye(len(senones) + 1)[0])
        for frame in scores:
            arrived = combine((arrived[:-1] + frame[senones])[:, None] + moves, axis=0)
    return arrived[-1]


def speak(random, model, vocabulary, spoken):
    """Observations drawn from the model along a reading."""
    senones, transitions = dense_hmm(model, vocabulary, spoken)
    (stream,), state, frames = model.emissions.streams, 0, []
    while state < len(senones):
        mixture = slice(*stream.weight_offsets[senones[state] : senones[state] + 2])
        weights = stream.weights[mixture].astype(np.float64)
        g = random.choice(stream.weight_gaussian[mixture], p=weights / weights.sum())
        frames.append(random.normal(stream.means[g], np.sqrt(stream.variances[g])))
        state = random.choice(len(senones) + 1, p=transitions[state])
    return np.array(frames, np.float32)


def feature_set(folder, utterances, speakers=None):
    """The arrays `utterances` as a stored set, with the ids u0, u1 and so on."""
    names = [f"u{i}" for i in range(len(utterances))]
    rows = zip(names, speakers or ["s"] * len(names), utterances, strict=True)
    write_features(folder / "set.f32", rows)
    return read_features(folder / "set.f32")
