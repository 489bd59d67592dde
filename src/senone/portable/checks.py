"""Whether a model file is sound. Kernels trust every index, and the file may be anybody's."""

import numpy as np

from senone.hmm.emissions import Emissions
from senone.hmm.forest import Forest
from senone.hmm.model import AcousticModel, tree_offsets
from senone.hmm.units import FILLERS, PhoneScheme
from senone.lang.ngram import END, START, NgramModel
from senone.portable.bundle import Bundle


def check_bundle(bundle: Bundle) -> None:
    """Raise ValueError, naming the part, unless everything fits together."""
    analysis, front_end, model = bundle.analysis, bundle.system.front_end, bundle.system.model
    _need(
        1000 <= analysis.rate <= 192_000 and analysis.mfcc.channel_count <= 512, "feature settings"
    )
    _need(0 <= front_end.context <= 50 and 0 < bundle.lm_weight < 1000, "settings")
    inputs = (2 * front_end.context + 1) * analysis.mfcc.cepstra
    _need(
        _numbers(front_end.matrix, 2, (np.float64,)) and front_end.matrix.shape[1] == inputs,
        "front end",
    )
    _need(not bundle.system.transforms and bundle.others.dtype == np.uint8, "contents")
    _check_model(model)
    for emissions in filter(None, (model.emissions, bundle.system.unadapted)):
        _check_emissions(emissions, len(model.transitions), front_end.dimension)
    _need(bundle.system.unadapted is None or len(model.emissions.streams) == 1, "streams")
    for lm in bundle.lm, bundle.guesser.model:
        _check_lm(lm)
    variants = [variant for own in bundle.heard.entries.values() for variant in own]
    _need(all(bundle.heard.entries.values()) and all(v.phones for v in variants), "lexicon")
    _need(all(0 < v.probability <= 1 and 0 <= (v.pause or 0) <= 1 for v in variants), "lexicon")


def _need(condition: object, part: str) -> None:
    if not condition:
        raise ValueError(
            f"its {part} do not fit together" if part.endswith("s") else f"its {part} is unsound"
        )


def _numbers(array: np.ndarray, dimensions: int, kinds: tuple[type, ...] = (np.float32,)) -> bool:
    return array.ndim == dimensions and array.dtype in kinds and bool(np.isfinite(array).all())


def _within(array: np.ndarray, size: int, low: int, high: int) -> bool:
    """A vector of `size` whole numbers from `low` up to, but not, `high`."""
    return (
        _numbers(array, 1, (np.int32, np.int64))
        and len(array) == size
        and bool(((low <= array) & (array < high)).all())
    )


def _check_model(model: AcousticModel) -> None:
    scheme = model.scheme
    _need(isinstance(scheme, PhoneScheme), "units")
    assert isinstance(scheme, PhoneScheme)
    sizes = scheme.states, scheme.silence_states, scheme.final_states or 1
    _need(all(1 <= n <= 12 for n in sizes) and {scheme.left, scheme.right} <= {0, 1, 2}, "units")
    _need(
        scheme.phones[: len(FILLERS)] == FILLERS and len(set(scheme.phones)) == len(scheme.phones),
        "phones",
    )
    trees = tree_offsets(scheme)
    _check_forest(model.forest, int(trees[-1]), len(scheme.attributes), len(scheme.phones) + 4)
    _need(_numbers(model.transitions, 2, (np.float64,)), "transitions")
    _need(model.transitions.shape == (model.forest.leaves, np.diff(trees).max() + 1), "transitions")
    _need(
        (model.transitions >= 0).all() and np.allclose(model.transitions.sum(axis=1), 1),
        "transitions",
    )


def _check_forest(forest: Forest, roots: int, attributes: int, values: int) -> None:
    nodes = len(forest.question)
    _need(
        _within(forest.question, nodes, -1, len(forest.questions)) and forest.roots == roots,
        "trees",
    )
    _need(
        _within(forest.yes, nodes, -1, nodes - 1) and _within(forest.leaf, nodes, -1, nodes),
        "trees",
    )
    inner = forest.question >= 0
    _need(
        (forest.yes[inner] > np.flatnonzero(inner)).all() and ((forest.leaf < 0) == inner).all(),
        "trees",
    )
    _need(np.array_equal(np.sort(forest.yes[inner]), np.arange(roots, nodes, 2)), "trees")
    _need(len(np.unique(forest.leaf[~inner])) == forest.leaves, "trees")
    for question in forest.questions:
        _need(
            0 <= question.attribute < attributes and all(0 <= v < values for v in question.values),
            "questions",
        )


def _check_emissions(emissions: Emissions, states: int, dimension: int) -> None:
    _need(emissions.streams, "emissions")
    for stream in emissions.streams:
        size, offsets = len(stream.means), stream.codebook_offsets
        _need(_numbers(stream.means, 2) and _numbers(stream.variances, 2), "Gaussians")
        _need(
            stream.means.shape == stream.variances.shape and (stream.variances > 0).all(),
            "Gaussians",
        )
        _need(
            _within(offsets, len(offsets), 0, size + 1) and (np.diff(offsets) > 0).all(),
            "codebooks",
        )
        _need(_within(stream.state_codebook, states, 0, len(offsets) - 1), "codebooks")
        _need(
            _numbers(stream.weights, 1) and len(stream.weights) == stream.weight_offsets[-1],
            "weights",
        )
        _need(
            (stream.weights >= 0).all() and stream.first_column >= 0 and 0 <= stream.exponent < 100,
            "streams",
        )
    _need(emissions.dimension == dimension, "emissions")


def _check_lm(lm: NgramModel) -> None:
    nodes, words, part = len(lm.word), len(lm.words), "language model"
    _need(
        {START, END} <= set(lm.words) and len(set(lm.words)) == words and 1 <= lm.order <= 99, part
    )
    _need(
        _within(lm.word, nodes, -1, words)
        and np.array_equal(lm.word[1 : words + 1], np.arange(words)),
        part,
    )
    _need((lm.word[1:] >= 0).all() and _within(lm.suffix, nodes, 0, nodes), part)
    _need((lm.suffix[1:] < np.arange(1, nodes)).all(), part)
    _need(
        _within(lm.first_child, nodes + 1, 1, nodes + 1) and (np.diff(lm.first_child) >= 0).all(),
        part,
    )
    _need(lm.first_child[:2].tolist() == [1, words + 1] and lm.level_offsets[-1] == nodes, part)
    _need(all(_numbers(own, 1) and len(own) == nodes for own in (lm.log_prob, lm.backoff)), part)
