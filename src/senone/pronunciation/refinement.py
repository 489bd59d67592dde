"""Variation in the acoustic model: a baseform's states borrow from those of its surface forms.

Everything is read from the model as it was, so a state that both lends and borrows lends only what
is its own. A tied state serves many contexts, and borrows from the state that most of them would
reach in the surface form.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from senone.errors import SenoneError, require
from senone.hmm.emissions import Emissions, Stream
from senone.hmm.model import AcousticModel, tree_offsets
from senone.hmm.moments import Gaussians
from senone.hmm.units import PhoneScheme
from senone.pronunciation.variation import Threshold, Variants, VariationModel
from senone.runtime.arrays import offsets_of, owners
from senone.tying.distances import kl
from senone.tying.reshape import graft

_MOSTLY = 0.8  # of a variation's Gaussians in a state must be near, for them to be adapted
_CENTROID_ITERATIONS = 20


@dataclass(frozen=True)
class RefinementSettings:
    """A surface Gaussian is used only if its KL to the baseform's nearest is within the limit."""

    method: Literal["sharing", "adaptation", "combined"] = "sharing"
    sharing_limit: float = 300.0
    adaptation_limit: float = 50.0
    retrain: int = 0  # iterations

    def __post_init__(self) -> None:
        require(self.retrain >= 0, "retrain cannot be negative")


class Loan(NamedTuple):
    """A surface state's Gaussians, as a baseform state sees them."""

    variation: tuple[str, str, int]  # the baseform, the surface form, and the state's place
    senone: int
    probability: float
    gaussians: Gaussians  # with their weights as counts
    nearest: np.ndarray  # of the baseform's Gaussians, for each
    distance: np.ndarray


def counterparts(model: AcousticModel, units: np.ndarray) -> np.ndarray:
    """For each senone and phone, the state that most of its `units` would reach as that phone.

    The result is [senones, phones], with -1 where the topologies differ or nothing was seen.
    """
    scheme, states = model.scheme, model.emissions.states
    if not isinstance(scheme, PhoneScheme) or scheme.halves or not model.emissions.is_continuous:
        raise SenoneError(
            "States can borrow only in a continuous, one-stream model of whole phones."
        )
    sizes, own = np.diff(tree_offsets(scheme)), model.senones(units)
    table = np.full((states, len(scheme.phones)), -1)
    for phone in range(len(scheme.phones)):
        alike = sizes[units[:, 0]] == sizes[phone]
        other = model.senones(np.column_stack((np.full(alike.sum(), phone), units[alike, 1:])))
        pairs, counts = np.unique(
            (own[alike] * np.int64(states) + other)[other >= 0], return_counts=True
        )
        base, surface = np.divmod(pairs[np.argsort(counts, kind="stable")], states)
        table[base, phone] = surface  # the commonest is written last
    return table


def loans(
    model: AcousticModel, table: np.ndarray, variants_of: Callable[[str], Variants]
) -> list[Loan]:
    return [
        loan
        for senone, (phone, _) in enumerate(_places(model))
        for loan in _loans_of(model, table, senone, variants_of(phone))
    ]


def refine(
    model: AcousticModel, borrowed: Sequence[Loan], settings: RefinementSettings
) -> AcousticModel:
    """Share the surface Gaussians, move the baseform's towards them, or choose state by state."""
    near = {
        variation: np.mean(own <= settings.adaptation_limit) >= _MOSTLY
        for variation, own in distances_by_variation(borrowed).items()
    }
    by_senone: dict[int, list[Loan]] = {}
    for loan in borrowed:
        by_senone.setdefault(loan.senone, []).append(loan)
    mixtures = []
    for senone in range(model.emissions.states):
        adapted: list[Loan] = []
        shared: list[Loan] = []
        for loan in by_senone.get(senone, ()):
            adapts = {"adaptation": True, "sharing": False}.get(
                settings.method, near[loan.variation]
            )
            (adapted if adapts else shared).append(loan)
        mixture = _adapted(_mixture(model, senone), adapted, settings.adaptation_limit)
        mixtures.append(_shared(mixture, shared, settings.sharing_limit))
    stream = _stream(mixtures, np.arange(len(mixtures)), [mixture.count for mixture in mixtures])
    return replace(model, emissions=Emissions((stream,)))


def mix_states(
    model: AcousticModel, table: np.ndarray, variation: VariationModel, threshold: Threshold
) -> AcousticModel:
    """A model whose state scores are those of the surface states, mixed by the left context.

    A state's codebook holds all the Gaussians that it may need, and each leaf of the variation tree
    is a set of weights over it.
    """
    scheme, forest = model.scheme, model.forest
    assert isinstance(scheme, PhoneScheme)
    if not scheme.left:
        moved = tuple(replace(q, attribute=q.attribute + 1) for q in forest.questions)
        scheme, forest = replace(scheme, left=1), replace(forest, questions=moved)
    asked = tuple(replace(q, attribute=scheme.left - 1) for q in variation.forest.questions)
    phone = np.array([scheme.phones.index(phone) for phone, _ in _places(model)])
    grafted, pairs = graft(forest, replace(variation.forest, questions=asked), phone)

    found = [
        _loans_of(model, table, s, variation.variants_at(leaf, threshold)) for s, leaf in pairs
    ]
    books: list[dict[str, Gaussians]] = [{"": _mixture(model, s)} for s in range(len(phone))]
    for loan in (loan for own in found for loan in own):
        books[loan.senone][loan.variation[1]] = loan.gaussians
    weights = []
    for (senone, _), own in zip(pairs, found, strict=True):
        shares = {loan.variation[1]: loan.probability for loan in own}
        shares[""] = 1 - sum(shares.values())
        weights.append(
            np.concatenate([shares.get(k, 0) * g.count for k, g in books[senone].items()])
        )
    base = np.array([senone for senone, _ in pairs])
    stream = _stream([_joined(list(book.values())) for book in books], base, weights)
    return AcousticModel(scheme, grafted, Emissions((stream,)), model.transitions[base])


def distances_by_variation(borrowed: Sequence[Loan]) -> dict[tuple[str, str, int], np.ndarray]:
    parts: dict[tuple[str, str, int], list[np.ndarray]] = {}
    for loan in borrowed:
        parts.setdefault(loan.variation, []).append(loan.distance)
    return {variation: np.concatenate(own) for variation, own in parts.items()}


def centroid(gaussians: Gaussians) -> Gaussians:
    """The Gaussian with the least symmetric KL to these [N], weighted by their counts."""
    weights, means, variances = gaussians.count, gaussians.mean, gaussians.variance
    variance = weights @ variances / weights.sum()
    for _ in range(_CENTROID_ITERATIONS):
        pull = 1 / variance + 1 / variances
        mean = weights @ (pull * means) / (weights @ pull)
        variance = np.sqrt(
            weights @ (variances + (mean - means) ** 2) / (weights @ (1 / variances))
        )
    return Gaussians(weights.sum(), mean, variance)


def _places(model: AcousticModel) -> Iterator[tuple[str, int]]:
    """Each senone's phone, and its place in the phone."""
    trees = tree_offsets(model.scheme)
    root = owners(trees)[model.forest.leaf_root]
    places = (model.forest.leaf_root - trees[root]).tolist()
    return zip((model.scheme.phones[own] for own in root.tolist()), places, strict=True)


def _mixture(model: AcousticModel, senone: int) -> Gaussians:
    (stream,) = model.emissions.streams
    own = slice(*stream.weight_offsets[senone : senone + 2])
    gaussian = stream.weight_gaussian[own]
    return Gaussians(stream.weights[own], stream.means[gaussian], stream.variances[gaussian])


def _loans_of(
    model: AcousticModel, table: np.ndarray, senone: int, variants: Variants
) -> list[Loan]:
    ((base,), _), *others = variants
    number, own, found = model.scheme.phones.index, _mixture(model, senone), []
    for surface, chance in others:
        if len(surface) == 1 and (lender := table[senone, number(surface[0])]) >= 0:
            theirs = _mixture(model, lender)
            apart = kl(theirs[:, None], own[None])
            place = model.forest.leaf_root[senone] - tree_offsets(model.scheme)[number(base)]
            variation = base, surface[0], int(place)
            found.append(Loan(variation, senone, chance, theirs, apart.argmin(1), apart.min(1)))
    return found


def _adapted(mixture: Gaussians, borrowed: Sequence[Loan], limit: float) -> Gaussians:
    means, variances = mixture.mean.copy(), mixture.variance.copy()
    staying = max(1 - sum(loan.probability for loan in borrowed), 1e-3)
    for g in range(len(means) if borrowed else 0):
        parts = [replace(mixture[g : g + 1], count=np.array([staying]))]
        for loan in borrowed:
            if (drawn := (loan.nearest == g) & (loan.distance <= limit)).any():
                parts.append(
                    replace(centroid(loan.gaussians[drawn]), count=np.array(loan.probability))[None]
                )
        if len(parts) > 1:
            moved = centroid(_joined(parts))
            means[g], variances[g] = moved.mean, moved.variance
    return Gaussians(mixture.count, means, variances)


def _shared(mixture: Gaussians, borrowed: Sequence[Loan], limit: float) -> Gaussians:
    staying = 1 - sum(loan.probability for loan in borrowed)
    parts = [replace(mixture, count=mixture.count * staying)]
    for loan in borrowed:
        near = loan.gaussians[loan.distance <= limit]
        parts.append(replace(near, count=near.count * loan.probability))
    return _joined(parts)


def _joined(parts: Sequence[Gaussians]) -> Gaussians:
    return Gaussians(*(np.concatenate([vars(p)[name] for p in parts]) for name in vars(parts[0])))


def _stream(
    books: Sequence[Gaussians], codebook: np.ndarray, weights: Sequence[np.ndarray]
) -> Stream:
    joined, offsets = _joined(books), offsets_of([len(book.count) for book in books])
    means, variances = joined.mean.astype(np.float32), joined.variance.astype(np.float32)
    return Stream(means, variances, offsets, codebook, np.empty(0)).with_weights(
        np.concatenate(weights)
    )
