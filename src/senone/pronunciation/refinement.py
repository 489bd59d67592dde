"""Variation in the acoustic model: a baseform's states borrow from those of its surface forms.

There are three ways (Kam, 2003, chapters 6 and 7). With P(s) the probability of a surface form:

- Sharing adds the surface state's Gaussians to the baseform's mixture, with weights times P(s).
- Adaptation adds none. It moves each baseform Gaussian to the centroid of itself and the surface
  Gaussians that are nearest to it.
- `mix_states` shares as well, but with a P(s) that depends on the phone before.

Everything is read from the model as it was, so a state that both lends and borrows lends only what
it had. A tied state serves many contexts, and borrows from the state that most of them would reach
in the surface form. Here a mixture is a batch of `Gaussians` whose counts are its weights.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from senone.errors import SenoneError, require
from senone.hmm.emissions import Emissions, Stream
from senone.hmm.forest import Forest
from senone.hmm.model import AcousticModel, tree_offsets
from senone.hmm.moments import Gaussians
from senone.hmm.units import PhoneScheme
from senone.pronunciation.variation import Threshold, Variants, VariationModel
from senone.runtime.arrays import offsets_of, owners
from senone.tying.distances import kl
from senone.tying.reshape import graft

_NEAR_SHARE = 0.8  # of a variation's Gaussians must be near, for the combined method to adapt
_CENTROID_ITERATIONS = 20


@dataclass(frozen=True)
class RefinementSettings:
    """How a baseform's states take in those of its surface forms.

    Attributes:
        method: ``sharing`` adds the surface Gaussians, and ``adaptation`` moves the baseform's
            towards them. ``combined`` adapts where most are within `adaptation_limit`, and
            otherwise shares.
        sharing_limit: a surface Gaussian is shared only if its symmetric KL divergence from the
            nearest baseform Gaussian is at most this, in nats.
        adaptation_limit: the same limit, for adaptation.
        retrain: the iterations of training that follow.
    """

    method: Literal["sharing", "adaptation", "combined"] = "sharing"
    sharing_limit: float = 300.0
    adaptation_limit: float = 50.0
    retrain: int = 0

    def __post_init__(self) -> None:
        require(self.retrain >= 0, "retrain cannot be negative")


class StateVariation(NamedTuple):
    """One state of a baseform phone that is spoken as another phone."""

    base: str
    surface: str
    place: int  # of the state in the phone, from 0


class SurfaceMixture(NamedTuple):
    """The G Gaussians of a surface form's state, as one tied state of the baseform sees them."""

    variation: StateVariation
    senone: int  # the baseform's state
    probability: float  # of the surface form
    gaussians: Gaussians
    nearest: np.ndarray  # [G]: the baseform state's Gaussian that is nearest to each
    distance: np.ndarray  # [G]: the symmetric KL divergence from that one


def counterparts(model: AcousticModel, units: np.ndarray) -> np.ndarray:
    """For each senone and phone, the senone that most of its contexts would reach in that phone.

    Args:
        model: a continuous model of whole phones, with one stream.
        units: a row for each token in the training speech: its phone, then its context.

    Returns:
        [senones, phones], with -1 where the phones differ in length or the senone was never seen.
    """
    scheme, states = model.scheme, model.emissions.states
    if not isinstance(scheme, PhoneScheme) or scheme.halves or not model.emissions.is_continuous:
        raise SenoneError(
            "States can borrow only in a continuous, one-stream model of whole phones."
        )
    if scheme.share_tones:
        raise SenoneError("States cannot borrow while tones share. Set topology.share_tones=false.")
    states_of_phone, base_senones = np.diff(tree_offsets(scheme)), model.senones(units)
    table = np.full((states, len(scheme.phones)), -1)
    for phone in range(len(scheme.phones)):
        same_length = states_of_phone[units[:, 0]] == states_of_phone[phone]
        as_phone = np.column_stack((np.full(same_length.sum(), phone), units[same_length, 1:]))
        surface_senones = model.senones(as_phone)
        # Each pair of senones is packed into one number, to be counted.
        packed = base_senones[same_length] * np.int64(states) + surface_senones
        pairs, counts = np.unique(packed[surface_senones >= 0], return_counts=True)
        base, surface = np.divmod(pairs[np.argsort(counts, kind="stable")], states)
        table[base, phone] = surface  # the commonest is written last
    return table


def surface_mixtures(
    model: AcousticModel, table: np.ndarray, variants_of: Callable[[str], Variants]
) -> list[SurfaceMixture]:
    """List every surface mixture that any state of a model may borrow.

    Args:
        model: the model of the baseforms.
        table: its `counterparts`.
        variants_of: gives a phone's surface forms, itself first. Only single phones are used.
    """
    return [
        surface
        for senone, phone in enumerate(_phone_of_senones(model))
        for surface in _surface_mixtures(model, table, senone, variants_of(phone))
    ]


def refine(
    model: AcousticModel, borrowed: Sequence[SurfaceMixture], settings: RefinementSettings
) -> AcousticModel:
    """Give each state the surface Gaussians, or move its Gaussians towards them.

    Args:
        model: the model of the baseforms.
        borrowed: the surface mixtures of its states.
        settings: which of the two to do, and how near a Gaussian must be.
    """
    is_near = {
        variation: np.mean(distances <= settings.adaptation_limit) >= _NEAR_SHARE
        for variation, distances in distances_by_variation(borrowed).items()
    }
    to_adapt, to_share = defaultdict(list), defaultdict(list)
    for surface in borrowed:
        if settings.method == "adaptation" or (
            settings.method == "combined" and is_near[surface.variation]
        ):
            to_adapt[surface.senone].append(surface)
        else:
            to_share[surface.senone].append(surface)

    mixtures = []
    for senone in range(model.emissions.states):
        mixture = _adapted(_mixture(model, senone), to_adapt[senone], settings.adaptation_limit)
        mixtures.append(_shared(mixture, to_share[senone], settings.sharing_limit))
    stream = _stream(mixtures, np.arange(len(mixtures)), [mixture.count for mixture in mixtures])
    return replace(model, emissions=Emissions((stream,)))


def mix_states(
    model: AcousticModel, table: np.ndarray, variation: VariationModel, threshold: Threshold
) -> AcousticModel:
    """Mix each state's density with those of its surface forms, as the phone before predicts.

    Each senone is split by its phone's variation tree. The new states of one senone share a
    codebook, which holds all the Gaussians that any of them needs, and differ only in weights.

    Args:
        model: the model of the baseforms.
        table: its `counterparts`.
        variation: trees that ask only about the left neighbour.
        threshold: which surface forms to use.
    """
    scheme, forest, origins = _split_by_variation(model, variation)
    surfaces_of_state = [
        _surface_mixtures(model, table, senone, variation.variants_at(leaf, threshold))
        for senone, leaf in origins
    ]
    # Each codebook is its senone's mixture, under None, and then that of each surface phone.
    codebooks: list[dict[str | None, Gaussians]] = [
        {None: _mixture(model, senone)} for senone in range(model.emissions.states)
    ]
    for surfaces in surfaces_of_state:
        for surface in surfaces:
            codebooks[surface.senone][surface.variation.surface] = surface.gaussians

    old_senone = np.array([senone for senone, _ in origins])
    weights = []
    for senone, surfaces in zip(old_senone, surfaces_of_state, strict=True):
        shares: dict[str | None, float] = {
            surface.variation.surface: surface.probability for surface in surfaces
        }
        shares[None] = 1 - sum(shares.values())
        mixtures = codebooks[senone].items()
        scaled = [shares.get(phone, 0) * mixture.count for phone, mixture in mixtures]
        weights.append(np.concatenate(scaled))
    joined = [_joined(list(codebook.values())) for codebook in codebooks]
    emissions = Emissions((_stream(joined, old_senone, weights),))
    return AcousticModel(scheme, forest, emissions, model.transitions[old_senone])


def distances_by_variation(
    borrowed: Sequence[SurfaceMixture],
) -> dict[tuple[str, str, int], np.ndarray]:
    """The divergences of all the `borrowed` Gaussians, grouped by their `StateVariation`."""
    grouped = defaultdict(list)
    for surface in borrowed:
        grouped[surface.variation].append(surface.distance)
    return {variation: np.concatenate(distances) for variation, distances in grouped.items()}


def centroid(gaussians: Gaussians) -> Gaussians:
    """The Gaussian with the least symmetric KL to the `gaussians` [N], weighted by their counts.

    The best mean depends on the variance, and the best variance on the mean, so they take turns.
    """
    weights, means, variances = gaussians.count, gaussians.mean, gaussians.variance
    variance = weights @ variances / weights.sum()
    for _ in range(_CENTROID_ITERATIONS):
        precisions = 1 / variance + 1 / variances
        mean = weights @ (precisions * means) / (weights @ precisions)
        spread = weights @ (variances + (mean - means) ** 2)
        variance = np.sqrt(spread / (weights @ (1 / variances)))
    return Gaussians(weights.sum(), mean, variance)


def _split_by_variation(
    model: AcousticModel, variation: VariationModel
) -> tuple[PhoneScheme, Forest, list[tuple[int, int]]]:
    """Graft its phone's variation tree onto each leaf, in a scheme that sees the left neighbour.

    Also returns each new state's old senone, and its leaf in the variation tree.
    """
    scheme, forest = model.scheme, model.forest
    assert isinstance(scheme, PhoneScheme)
    if not scheme.left:
        # The left neighbour becomes attribute 0, which moves all the others along.
        shifted = tuple(replace(q, attribute=q.attribute + 1) for q in forest.questions)
        scheme, forest = replace(scheme, left=1), replace(forest, questions=shifted)
    about_left = tuple(replace(q, attribute=scheme.left - 1) for q in variation.forest.questions)
    subtrees = replace(variation.forest, questions=about_left)
    subtree_of = np.array([scheme.phones.index(phone) for phone in _phone_of_senones(model)])
    return scheme, *graft(forest, subtrees, subtree_of)


def _phone_of_senones(model: AcousticModel) -> list[str]:
    roots = owners(tree_offsets(model.scheme))[model.forest.leaf_root]
    return [model.scheme.phones[root] for root in roots.tolist()]


def _mixture(model: AcousticModel, senone: int) -> Gaussians:
    (stream,) = model.emissions.streams
    span = slice(*stream.weight_offsets[senone : senone + 2])
    gaussian = stream.weight_gaussian[span]
    return Gaussians(stream.weights[span], stream.means[gaussian], stream.variances[gaussian])


def _surface_mixtures(
    model: AcousticModel, table: np.ndarray, senone: int, variants: Variants
) -> list[SurfaceMixture]:
    """One for each of a senone's `variants` that is a single other phone with a counterpart."""
    (base,), _ = variants[0]
    phone_number, base_mixture = model.scheme.phones.index, _mixture(model, senone)
    surfaces = []
    for phones, chance in variants[1:]:
        if len(phones) != 1 or (counterpart := table[senone, phone_number(phones[0])]) < 0:
            continue
        mixture = _mixture(model, counterpart)
        divergences = kl(mixture[:, None], base_mixture[None])
        nearest, distance = divergences.argmin(axis=1), divergences.min(axis=1)
        place = model.forest.leaf_root[senone] - tree_offsets(model.scheme)[phone_number(base)]
        variation = StateVariation(base, phones[0], int(place))
        surfaces.append(SurfaceMixture(variation, senone, chance, mixture, nearest, distance))
    return surfaces


def _adapted(mixture: Gaussians, surfaces: Sequence[SurfaceMixture], limit: float) -> Gaussians:
    """Move each Gaussian towards those of each surface form that are nearest to it."""
    if not surfaces:
        return mixture
    means, variances = mixture.mean.copy(), mixture.variance.copy()
    base_probability = max(1 - sum(surface.probability for surface in surfaces), 1e-3)
    for g in range(len(means)):
        targets = [replace(mixture[g : g + 1], count=np.array([base_probability]))]
        for surface in surfaces:
            attracts = (surface.nearest == g) & (surface.distance <= limit)
            if attracts.any():
                centre = centroid(surface.gaussians[attracts])
                targets.append(replace(centre, count=np.array(surface.probability))[None])
        if len(targets) > 1:
            moved = centroid(_joined(targets))
            means[g], variances[g] = moved.mean, moved.variance
    return Gaussians(mixture.count, means, variances)


def _shared(mixture: Gaussians, surfaces: Sequence[SurfaceMixture], limit: float) -> Gaussians:
    """Add the surface Gaussians within the limit, with all weights times their form's chance."""
    base_probability = 1 - sum(surface.probability for surface in surfaces)
    batches = [replace(mixture, count=mixture.count * base_probability)]
    for surface in surfaces:
        near = surface.gaussians[surface.distance <= limit]
        batches.append(replace(near, count=near.count * surface.probability))
    return _joined(batches)


def _joined(batches: Sequence[Gaussians]) -> Gaussians:
    return Gaussians(
        np.concatenate([batch.count for batch in batches]),
        np.concatenate([batch.mean for batch in batches]),
        np.concatenate([batch.variance for batch in batches]),
    )


def _stream(
    codebooks: Sequence[Gaussians], state_codebook: np.ndarray, weights: Sequence[np.ndarray]
) -> Stream:
    """A stream of these codebooks, in which each state's weights are scaled to sum to one."""
    joined, offsets = _joined(codebooks), offsets_of([len(book.count) for book in codebooks])
    means, variances = joined.mean.astype(np.float32), joined.variance.astype(np.float32)
    unweighted = Stream(means, variances, offsets, state_codebook, np.empty(0))
    return unweighted.with_weights(np.concatenate(weights))
