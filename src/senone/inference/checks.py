"""Whether a model file is sound. Kernels trust every index, and the file may be anybody's."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from senone.hmm.emissions import Emissions
from senone.hmm.forest import Forest
from senone.hmm.model import AcousticModel, tree_offsets
from senone.hmm.schemes import UnitScheme
from senone.hmm.units import FILLERS, PhoneScheme
from senone.inference.bundle import Bundle
from senone.lang.ngram import END, START, NgramModel


def check_bundle(bundle: Bundle) -> None:
    """Raise ValueError, naming the part, unless everything fits together."""
    system, model = bundle.system, bundle.system.model
    _need("settings", _settings(bundle))
    _need("units", _units(model.scheme))
    _need("trees", _trees(model.forest, model.scheme))
    _need("transitions", _transitions(model))
    for emissions in filter(None, (model.emissions, system.unadapted)):
        _need("Gaussians", _emissions(emissions, model.forest.leaves, system.front_end.dimension))
    _need("streams", [system.unadapted is None or len(model.emissions.streams) == 1])
    _need("n-grams", chain(_ngrams(bundle.lm), _ngrams(bundle.guesser.model)))
    _need("pronunciations", _pronunciations(bundle))


def _need(part: str, conditions: Iterable[object]) -> None:
    """Each condition is worked out only if those before it hold, so it may rely on them."""
    if not all(conditions):
        raise ValueError(f"its {part} do not fit together")


def _numbers(array: np.ndarray, dimensions: int, kinds: tuple[type, ...] = (np.float32,)) -> bool:
    return array.ndim == dimensions and array.dtype in kinds and bool(np.isfinite(array).all())


def _within(array: np.ndarray, size: int, low: int, high: int) -> bool:
    """A vector of `size` whole numbers from `low` up to, but not, `high`."""
    whole = _numbers(array, 1, (np.int32, np.int64))
    return whole and len(array) == size and bool(((low <= array) & (array < high)).all())


def _settings(bundle: Bundle) -> Iterator[object]:
    analysis, front_end = bundle.analysis, bundle.system.front_end
    yield 1000 <= analysis.rate <= 192_000 and analysis.mfcc.channel_count <= 512
    yield 0 <= front_end.context <= 50 and 0 < bundle.lm_weight < 1000
    yield _numbers(front_end.matrix, 2, (np.float64,))
    yield front_end.matrix.shape[1] == (2 * front_end.context + 1) * analysis.mfcc.cepstra
    yield not bundle.system.transforms


def _units(scheme: UnitScheme) -> Iterator[object]:
    yield isinstance(scheme, PhoneScheme)
    assert isinstance(scheme, PhoneScheme)
    yield all(
        1 <= n <= 12 for n in (scheme.states, scheme.silence_states, scheme.final_states or 1)
    )
    yield {scheme.left, scheme.right} <= {0, 1, 2}
    yield scheme.phones[: len(FILLERS)] == FILLERS and len(set(scheme.phones)) == len(scheme.phones)


def _trees(forest: Forest, scheme: UnitScheme) -> Iterator[object]:
    nodes, roots = len(forest.question), tree_offsets(scheme)[-1]
    yield _within(forest.question, nodes, -1, len(forest.questions)) and forest.roots == roots
    yield _within(forest.yes, nodes, -1, nodes - 1) and _within(forest.leaf, nodes, -1, nodes)
    inner = forest.question >= 0
    yield (forest.yes[inner] > np.flatnonzero(inner)).all() and ((forest.leaf < 0) == inner).all()
    yield np.array_equal(np.sort(forest.yes[inner]), np.arange(roots, nodes, 2))
    yield len(np.unique(forest.leaf[~inner])) == forest.leaves
    for question in forest.questions:
        yield 0 <= question.attribute < len(scheme.attributes)
        yield all(0 <= value < len(scheme.phones) + 4 for value in question.values)


def _transitions(model: AcousticModel) -> Iterator[object]:
    yield _numbers(model.transitions, 2, (np.float64,))
    width = np.diff(tree_offsets(model.scheme)).max()
    yield model.transitions.shape == (model.forest.leaves, width + 1)
    yield (model.transitions >= 0).all() and np.allclose(model.transitions.sum(axis=1), 1)


def _emissions(emissions: Emissions, states: int, dimension: int) -> Iterator[object]:
    yield emissions.streams
    for stream in emissions.streams:
        size, offsets = len(stream.means), stream.codebook_offsets
        yield _numbers(stream.means, 2) and _numbers(stream.variances, 2)
        yield stream.means.shape == stream.variances.shape and (stream.variances > 0).all()
        yield _within(offsets, len(offsets), 0, size + 1) and (np.diff(offsets) > 0).all()
        yield _within(stream.state_codebook, states, 0, len(offsets) - 1)
        yield _numbers(stream.weights, 1) and len(stream.weights) == stream.weight_offsets[-1]
        yield (stream.weights >= 0).all() and stream.first_column >= 0
        yield 0 <= stream.exponent < 100
    yield emissions.dimension == dimension


def _ngrams(lm: NgramModel) -> Iterator[object]:
    nodes, words = len(lm.word), len(lm.words)
    yield {START, END} <= set(lm.words) and len(set(lm.words)) == words and 1 <= lm.order <= 99
    yield _within(lm.word, nodes, -1, words) and (lm.word[1:] >= 0).all()
    yield np.array_equal(lm.word[1 : words + 1], np.arange(words))
    yield _within(lm.suffix, nodes, 0, nodes) and (lm.suffix[1:] < np.arange(1, nodes)).all()
    yield _within(lm.first_child, nodes + 1, 1, nodes + 1) and (np.diff(lm.first_child) >= 0).all()
    yield lm.first_child[:2].tolist() == [1, words + 1] and lm.level_offsets[-1] == nodes
    yield all(_numbers(own, 1) and len(own) == nodes for own in (lm.log_prob, lm.backoff))


def _pronunciations(bundle: Bundle) -> Iterator[object]:
    yield bundle.others.dtype == np.uint8 and all(bundle.heard.entries.values())
    for variant in chain.from_iterable(bundle.heard.entries.values()):
        yield variant.phones and 0 < variant.probability <= 1 and 0 <= (variant.pause or 0) <= 1
