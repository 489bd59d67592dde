"""Whether a model file is sound. Kernels trust every index, and the file may be anybody's."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from senone.features.front_end import FrontEnd
from senone.features.mean_prior import MeanPrior
from senone.hmm.emissions import Emissions
from senone.hmm.forest import Forest
from senone.hmm.hybrid import MARGIN, STRIDE, Network
from senone.hmm.model import AcousticModel, tree_offsets
from senone.hmm.schemes import UnitScheme
from senone.hmm.units import FILLERS, PhoneScheme
from senone.inference.bundle import Bundle, StageDecoding
from senone.lang.lexicon import Lexicon
from senone.lang.ngram import END, START, NgramModel

_MOST_STATES = 12  # of one unit


def check_bundle(bundle: Bundle) -> None:
    """Raise ValueError, naming the part, unless everything in `bundle` fits together."""
    system, model = bundle.system, bundle.system.model
    _need("settings", _settings(bundle))
    if prior := bundle.analysis.prior:
        _need("speaker means", _prior(prior, system.front_end))
    _need("units", _units(model.scheme))
    _need("trees", _trees(model.forest, model.scheme))
    _need("transitions", _transitions(model))
    for emissions in filter(None, (model.emissions, system.unadapted, system.for_transforms)):
        _need("Gaussians", _emissions(emissions, model.forest.leaves, system.front_end.dimension))
    _need("streams", [system.unadapted is None or len(model.emissions.streams) == 1])
    if model.hybrid:
        network = model.hybrid.network
        _need("layers", _network(network, model.forest.leaves, system.front_end.dimension))
    _need("language models", [(bundle.lm is None) != (bundle.decoding is None)])
    rescoring_lm = bundle.decoding.rescoring_lm if bundle.decoding else None
    letters = bundle.guesser.model if bundle.guesser else None
    for lm in filter(None, (bundle.lm or bundle.task.lm, rescoring_lm, letters)):
        _need("n-grams", _ngrams(lm))
    _need("pronunciations", [bundle.others.dtype == np.uint8])
    _need("pronunciations", _lexicon(bundle.heard))
    if bundle.decoding:
        _need("pronunciations", _lexicon(bundle.task.lexicon))
        _need("search settings", _decoding(bundle.decoding, len(model.scheme.phones)))


def _need(part: str, conditions: Iterable[object]) -> None:
    """Each condition is worked out only if those before it hold, so it may rely on them."""
    if not all(conditions):
        raise ValueError(f"its {part} do not fit together")


def _numbers(array: np.ndarray, dimensions: int, kinds: tuple[type, ...] = (np.float32,)) -> bool:
    """Whether it has that many dimensions, one of those types, and only finite values."""
    return array.ndim == dimensions and array.dtype in kinds and bool(np.isfinite(array).all())


def _within(array: np.ndarray, size: int, low: int, high: int) -> bool:
    """Whether it is a vector of `size` whole numbers from `low` up to, but not, `high`."""
    whole = _numbers(array, 1, (np.int32, np.int64))
    return whole and len(array) == size and bool(((low <= array) & (array < high)).all())


def _settings(bundle: Bundle) -> Iterator[object]:
    analysis, front_end = bundle.analysis, bundle.system.front_end
    yield 1000 <= analysis.rate <= 192_000 and analysis.mfcc.channel_count <= 512
    yield 1000 <= analysis.heard_rate <= analysis.rate
    yield 0 <= front_end.context <= 50 and 0 < bundle.lm_weight < 1000
    yield _numbers(front_end.matrix, 2, (np.float64,))
    if bundle.features_from == "audio":
        yield front_end.matrix.shape[1] == (2 * front_end.context + 1) * analysis.mfcc.columns
    yield not bundle.system.transforms


def _prior(prior: MeanPrior, front_end: FrontEnd) -> Iterator[object]:
    columns = front_end.matrix.shape[1] // (2 * front_end.context + 1)
    yield prior.variance.shape == (columns,) and (prior.variance > 0).all() and prior.enough > 0
    for mixture in prior.speakers, prior.sounds:
        yield mixture.means.shape == mixture.variances.shape == (*mixture.weights.shape, columns)
        yield _numbers(mixture.means, 2, (np.float64,)) and len(mixture.weights) > 0
        yield (mixture.weights > 0).all() and (mixture.variances > 0).all()


def _units(scheme: UnitScheme) -> Iterator[object]:
    yield 1 <= scheme.silence_states <= _MOST_STATES
    if isinstance(scheme, PhoneScheme):
        yield all(
            1 <= states <= _MOST_STATES for states in (scheme.states, scheme.final_states or 1)
        )
        yield {scheme.left, scheme.right} <= {0, 1, 2}
    else:
        yield set(scheme.syllabifier.vowels) <= set(scheme.phones)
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
        values = max(len(attribute.values) for attribute in scheme.attributes)
        yield all(0 <= value < values + 4 for value in question.values)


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


def _network(network: Network, states: int, dimension: int) -> Iterator[object]:
    yield _numbers(network.heads, 3)
    _, width, bottleneck = network.heads.shape
    shapes = [
        (network.mean, (dimension,)),
        (network.deviation, (dimension,)),
        (network.stem, ((STRIDE + 2 * MARGIN) * dimension, width)),
        (network.heads, (STRIDE, width, bottleneck)),
        (network.output, (bottleneck, states)),
        (network.output_bias, (states,)),
        (network.log_priors, (states,)),
    ]
    for block in network.blocks:
        yield 1 <= block.spread <= 100
        units = block.bias.size
        shapes += [(block.bias, (units,)), (block.inward, (3, width, units))]
        shapes += [(block.outward, (units, width))]
    yield all(array.shape == shape and _numbers(array, len(shape)) for array, shape in shapes)
    yield (network.deviation > 0).all()


def _ngrams(lm: NgramModel) -> Iterator[object]:
    nodes, words = len(lm.word), len(lm.words)
    yield {START, END} <= set(lm.words) and len(set(lm.words)) == words and 1 <= lm.order <= 99
    yield _within(lm.word, nodes, -1, words) and (lm.word[1:] >= 0).all()
    yield np.array_equal(lm.word[1 : words + 1], np.arange(words))
    yield _within(lm.suffix, nodes, 0, nodes) and (lm.suffix[1:] < np.arange(1, nodes)).all()
    yield _within(lm.first_child, nodes + 1, 1, nodes + 1) and (np.diff(lm.first_child) >= 0).all()
    yield lm.first_child[:2].tolist() == [1, words + 1] and lm.level_offsets[-1] == nodes
    yield all(_numbers(scores, 1) and len(scores) == nodes for scores in (lm.log_prob, lm.backoff))


def _decoding(decoding: StageDecoding, phones: int) -> Iterator[object]:
    task, (lm_weight, penalty) = decoding.task, decoding.search_weights
    yield 0 < lm_weight < 1000 and max(abs(penalty), abs(decoding.insertion_penalty)) < 1e6
    yield 0 <= task.pause <= 1 and max(task.adaptation.passes, task.adaptation.iterations) <= 100
    if task.cross_word:
        ends, scores = task.cross_word.ends, task.cross_word.log_prob
        yield scores.ndim == 2 and len(scores) >= phones and not np.isnan(scores).any()
        for word, variants in task.lexicon.entries.items():
            yield len(ends.get(word, ())) == len(variants)
            yield all(0 <= a < scores.shape[1] and 0 <= b < len(scores) for a, b in ends[word])


def _lexicon(lexicon: Lexicon) -> Iterator[object]:
    yield all(lexicon.entries.values())
    for variant in chain.from_iterable(lexicon.entries.values()):
        yield variant.phones and 0 < variant.probability <= 1 and 0 <= (variant.pause or 0) <= 1
