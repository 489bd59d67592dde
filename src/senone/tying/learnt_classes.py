"""Classes of phones that are learnt from the data, for a language with no phonetic ones.

There are two ways. `clustered_classes` merges the phones bottom-up, and every merger is a class.
`local_codebook_classes` finds phones that use the same corner of a shared codebook alike (Diehl and
Moreno, "Acoustic Phonetic Modelling using Local Codebook Features").
"""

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
"""The phones of each class, under a name such as ``M|N``."""


def clustered_classes(scheme: UnitScheme, moments: np.ndarray) -> Classes:
    """Cluster the phones by the likelihood that merging loses, and keep each cluster on the way.

    Args:
        scheme: the units, whose phones are clustered.
        moments: those of each context-independent state [trees, 1 + 2D].
    """
    first_tree, phone_of_tree = tree_offsets(scheme), tree_phones(scheme)
    cost = partial(likelihood_gain, variance_floor(moments, VARIANCE_FLOOR))
    all_states = np.arange(first_tree[-1])
    first_states, last_states = first_tree[:-1], first_tree[1:] - 1
    classes = {}
    # A neighbour hears one edge of a phone, so cluster by each edge as well as by the whole.
    for states in (all_states, first_states, last_states):
        totals = np.zeros((max(phone_of_tree.max() + 1, len(scheme.phones)), moments.shape[1]))
        np.add.at(totals, phone_of_tree[states], moments[states])
        seen = np.flatnonzero(totals[: len(scheme.phones), 0] > 0).tolist()
        clusters: list[tuple[str, ...]] = [(scheme.phones[i],) for i in seen]
        # The last merger holds every phone, and so would ask nothing.
        for kept, merged, _ in agglomerate(totals[seen], cost)[:-1]:
            clusters[kept] = tuple(sorted(clusters[kept] + clusters[merged]))
            classes["|".join(clusters[kept])] = clusters[kept]
    return classes


def codebook_classes(model: AcousticModel, member_share: float) -> Classes:
    """The `local_codebook_classes`, by `member_share`, of a `model` without context.

    Each of its streams must have one shared codebook, and gives classes of its own.
    """
    scheme = model.scheme
    phone_of_state = tree_phones(scheme)
    is_phone = phone_of_state < len(scheme.phones)  # a scheme may have other roots as well
    phones = [scheme.phones[phone] for phone in phone_of_state[is_phone].tolist()]
    classes: Classes = {}
    for stream in model.emissions.streams:
        weights = stream.weights.reshape(len(phone_of_state), -1)[is_phone]
        classes |= local_codebook_classes(stream.means, weights, phones, member_share=member_share)
    return classes


def local_codebook_classes(
    means: np.ndarray,
    weights: np.ndarray,
    phones: Sequence[str],
    neighbourhood: int = 6,
    class_share: float = 0.5,
    member_share: float = 0.4,
) -> Classes:
    """Classes of phones whose states have similar weights in some small region of the codebook.

    Around each Gaussian, the states' weights on its nearest neighbours are decomposed by SVD. Each
    strong singular vector makes a class, of the phones whose states contribute most to it.

    Args:
        means: the codebook's means [L, D].
        weights: each state's mixture weights [states, L].
        phones: each state's phone.
        neighbourhood: the Gaussians in a region, counting the one at its centre.
        class_share: singular vectors are taken until they hold this share of the region's energy.
        member_share: states are taken until they supply this share of a vector's energy.
    """
    classes = {}
    for mean in means:
        region = np.argsort(np.linalg.norm(means - mean, axis=1), kind="stable")[:neighbourhood]
        _, singular_values, loadings = np.linalg.svd(weights[:, region].T, full_matrices=False)
        for loading in loadings[_strongest(singular_values**2, class_share)]:
            states = _strongest(loading**2, member_share).tolist()
            members = sorted({phones[state] for state in states})
            classes["|".join(members)] = tuple(members)
    return classes


def _strongest(energies: np.ndarray, share: float) -> np.ndarray:
    """The indices of the fewest energies that sum to more than `share` of the total."""
    order = np.argsort(-energies, kind="stable")
    last = np.searchsorted(np.cumsum(energies[order]), share * energies.sum(), "right")
    return order[: last + 1]
