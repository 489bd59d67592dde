"""Tables and plots that show what variation was found, and what modelling it did."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from senone.decoding.archive import LatticeArchive
from senone.decoding.hypotheses import word_numbers
from senone.files.tables import markdown_table
from senone.lang.lexicon import Lexicon
from senone.pronunciation.analysis import Item, effects, items_of
from senone.pronunciation.refinement import RefinementSettings
from senone.pronunciation.variation import Phones, VariationModel

_EFFECT_COLUMNS = [
    "baseform", "surface", "improved", "degraded", "unchanged", "baseforms said", "surfaces said",
    "probability", "nodes", "expanded", "factor", "items", "expanded", "confusable",
]  # fmt: skip
_LEAST_LISTED_COUNT = 3
_PLOTTED_VARIATIONS = 12


def baseform_accuracy(matrix: VariationModel) -> str:
    """A sentence that gives the share of the counts of the confusion `matrix` on its diagonal."""
    share = np.trace(matrix.counts) / max(matrix.counts.sum(), 1)
    return f"{share:.2%} of the phones were heard as their baseform."


def confusion_report(matrix: VariationModel) -> str:
    """A Markdown page that lists the variations of the confusion `matrix`, commonest first."""
    counts, totals = matrix.counts, matrix.counts.sum(axis=1)
    cells = zip(*np.nonzero(counts >= _LEAST_LISTED_COUNT), strict=True)
    variations = [(base, surface) for base, surface in cells if base != surface]
    rows = [
        [
            matrix.phones[base],
            _shown(matrix.outcomes[surface]),
            f"{counts[base, surface]:.0f}",
            f"{counts[base, surface] / totals[base]:.3f}",
        ]
        for base, surface in sorted(variations, key=lambda cell: -counts[cell])
    ]
    table = markdown_table(["baseform", "surface form", "count", "probability"], rows, 2)
    return f"# Confusions\n\n{baseform_accuracy(matrix)}\n\n{table}\n"


def effects_table(
    baseforms: Lexicon,
    expanded: Lexicon,
    matrix: VariationModel,
    transcripts: Mapping[str, Sequence[str]],
    baseline: LatticeArchive,
    decoded: LatticeArchive,
) -> str:
    """A Markdown table of what each variation of a dictionary mended and broke in one set.

    Args:
        baseforms: The lexicon without variants.
        expanded: The variation dictionary.
        matrix: The confusion matrix, which gives each variation's probability.
        transcripts: The words that were said, by utterance.
        baseline: The lattices that were made with `baseforms`.
        decoded: The lattices that were made with `expanded`.
    """
    before = _best_words(baseline)
    utterances = [
        (
            _item_texts(transcripts[utterance], baseforms),
            _item_texts([word for word, _ in before[utterance]], baseforms),
            _recognised_items(words, expanded, baseforms),
        )
        for utterance, words in _best_words(decoded).items()
    ]
    times_said = Counter(
        phone
        for words in transcripts.values()
        for word in words
        if word in baseforms.entries
        for phone in baseforms.entries[word][0].phones
    )
    # A word that the language model lacks is never searched, so it can be confused with nothing.
    old, new = (lexicon.restricted(set(decoded.words)) for lexicon in (baseforms, expanded))
    rows = []
    for (base, surface), effect in effects(old, new, utterances).items():
        counts = matrix.counts[matrix.phones.index(base)]
        times_heard = counts[matrix.outcomes.index(surface)] if surface in matrix.outcomes else 0
        cells = [
            effect.improved, effect.degraded, effect.unchanged,
            times_said[base], times_said[surface[-1]] if surface else 0,
            f"{times_heard / max(counts.sum(), 1):.3f}",
            effect.nodes, effect.expanded_nodes,
            f"{effect.expanded_nodes / max(effect.nodes, 1):.2f}",
            effect.items, effect.expanded_items, effect.confusable,
        ]  # fmt: skip
        rows.append([base, _shown(surface), *map(str, cells)])
    return markdown_table(_EFFECT_COLUMNS, rows, 2)


def write_histograms(
    path: Path, distances: Mapping[tuple[str, str, int], np.ndarray], settings: RefinementSettings
) -> None:
    """Plot how far surface Gaussians lie from the baseform's, for the largest variations.

    Args:
        path: The picture to write.
        distances: By (baseform, surface form, state), each surface Gaussian's symmetric KL
            divergence from the nearest Gaussian of the baseform.
        settings: Its limits for adaptation and sharing are drawn as lines.
    """
    from matplotlib.figure import Figure

    gaussians: Counter[tuple[str, str]] = Counter()
    for (base, surface, _), divergences in distances.items():
        gaussians[base, surface] += len(divergences)
    figure, edges = Figure((10, 6), layout="constrained"), np.geomspace(1, 1000, 31)
    panels = figure.subplots(3, _PLOTTED_VARIATIONS // 3, sharex=True).ravel()
    largest = gaussians.most_common(_PLOTTED_VARIATIONS)
    for panel, (variation, _) in zip(panels, largest, strict=False):
        for state in sorted(key[2] for key in distances if key[:2] == variation):
            divergences = distances[*variation, state].clip(edges[0], edges[-1])
            panel.hist(divergences, edges.tolist(), histtype="step", label=f"state {state + 1}")
        for limit in (settings.adaptation_limit, settings.sharing_limit):
            panel.axvline(limit, color="grey", linewidth=0.8)
        panel.set_xscale("log")
        panel.set_title(" to ".join(variation), fontsize=9, parse_math=False)
        panel.legend(fontsize=6, frameon=False)
    figure.supxlabel("symmetric KL, with the limits for adaptation and sharing", fontsize=9)
    figure.savefig(path, dpi=90)


def _shown(surface: Phones) -> str:
    return " ".join(surface) or "(deleted)"


def _best_words(archive: LatticeArchive) -> dict[str, list[tuple[str, int]]]:
    """Each utterance's best words, each with the number of its variant within the word."""
    first_variant, best = word_numbers(archive.words), {}
    for utterance, lattice in archive.lattices().items():
        numbers = lattice.pronunciation[lattice.words(lattice.best_path(archive.weights))]
        best[utterance] = [(archive.words[n], n - first_variant[n]) for n in numbers]
    return best


def _item_texts(words: Sequence[str], baseforms: Lexicon) -> list[str]:
    texts = []
    for word in words:
        phones = baseforms.entries[word][0].phones if word in baseforms.entries else ("?",)
        texts += [item.text for item in items_of(word, phones, baseforms)]
    return texts


def _recognised_items(
    words: Sequence[tuple[str, int]], expanded: Lexicon, baseforms: Lexicon
) -> list[Item]:
    return [
        item
        for word, variant in words
        for item in items_of(word, expanded.entries[word][variant].phones, baseforms)
    ]
