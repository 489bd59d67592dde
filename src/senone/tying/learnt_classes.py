"""Classes of phones that are found in the data, for a language with no phonetic ones."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from senone.hmm.model import AcousticModel, tree_offsets, tree_phones
from senone.hmm.moments import variance_floor
from senone.hmm.schemes import UnitScheme
from senone.tying.bottom_up import agglomerate
from senone.tying.distances import likelihood_gain
from senone.tying.tie import VARIANCE_FLOOR

Classes = dict[str, tuple[str, ...]]


def clustered_classes(scheme: UnitScheme, moments: np.ndarray) -> Classes:
    """Every merger in clustering the phones, by the moments [trees, K] of their states."""
    trees, floor = tree_offsets(scheme), variance_floor(moments, VARIANCE_FLOOR)
    phone, classes = tree_phones(scheme), {}
    # A neighbour hears one edge of a phone, so cluster by each edge as well as by the whole.
    for chosen in (np.arange(trees[-1]), trees[:-1], trees[1:] - 1):
        totals = np.zeros((max(phone.max() + 1, len(scheme.phones)), moments.shape[1]))
        np.add.at(totals, phone[chosen], moments[chosen])
        seen = np.flatnonzero(totals[: len(scheme.phones), 0] > 0).tolist()
        clusters: list[tuple[str, ...]] = [(scheme.phones[i],) for i in seen]
        for kept, merged, _ in agglomerate(totals[seen], partial(likelihood_gain, floor))[:-1]:
            clusters[kept] = tuple(sorted(clusters[kept] + clusters[merged]))
            classes["|".join(clusters[kept])] = clusters[kept]
    return classes


def codebook_classes(model: AcousticModel) -> Classes:
    """Local-codebook features of a context-independent model with one shared codebook."""
    stream, scheme = model.emissions.streams[0], model.scheme
    phone = tree_phones(scheme)
    weights, named = stream.weights.reshape(len(phone), -1), phone < len(scheme.phones)
    phones = [scheme.phones[own] for own in phone[named].tolist()]
    return local_codebook_classes(stream.means, weights[named], phones)


def local_codebook_classes(
    means: np.ndarray,
    weights: np.ndarray,
    phones: Sequence[str],
    neighbourhood: int = 6,
    class_share: float = 0.5,
    member_share: float = 0.4,
) -> Classes:
    """Phones whose states' weights [states, L] look alike near some Gaussian (Diehl and Moreno).

    Around each of the `means` [L, D], the strongest singular vectors that cover `class_share` of
    the weights' energy each make a class, of the states that supply `member_share` of it.
    """
    classes = {}
    for mean in means:
        near = np.argsort(np.linalg.norm(means - mean, axis=1), kind="stable")[:neighbourhood]
        _, strengths, loadings = np.linalg.svd(weights[:, near].T, full_matrices=False)
        for loading in loadings[_strongest(strengths**2, class_share)]:
            members = sorted({phones[i] for i in _strongest(loading**2, member_share).tolist()})
            classes["|".join(members)] = tuple(members)
    return classes


def _strongest(energies: np.ndarray, share: float) -> np.ndarray:
    order = np.argsort(-energies, kind="stable")
    return order[: 1 + np.searchsorted(np.cumsum(energies[order]), share * energies.sum(), "right")]
