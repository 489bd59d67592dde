"""Tables and plots that show what the pronunciation stages did."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from senone.decoding.archive import LatticeArchive
from senone.decoding.hypotheses import word_numbers
from senone.experiment.step import Job
from senone.files import storage
from senone.files.tables import markdown_table
from senone.lang.lexicon import Lexicon
from senone.pronunciation.analysis import Item, effects, items_of
from senone.pronunciation.refinement import RefinementSettings
from senone.stages.common import lexicon_of, text_of
from senone.stages.evaluation import archives_of
from senone.stages.variation import spoken_of

_HEADER = [
    "baseform",
    "surface",
    "improved",
    "degraded",
    "unchanged",
    "baseforms said",
    "surfaces said",
]
_HEADER += ["probability", "nodes", "expanded", "factor", "items", "expanded", "confusable"]
_PLOTTED = 12  # variations


def write_effects(job: Job) -> None:
    """``SET.md``: each variation of the dictionary, against the system without it."""
    baseforms, matrix = lexicon_of(job), spoken_of(job).model("matrix")
    expanded = storage.load(job.inputs["system"] / "lexicon.npz", Lexicon)
    baselines = archives_of(job, "baseline")

    def texts(words: Sequence[str]) -> list[str]:
        phones = (
            baseforms.entries[w][0].phones if w in baseforms.entries else ("?",) for w in words
        )
        return [
            i.text
            for w, own in zip(words, phones, strict=True)
            for i in items_of(w, own, baseforms)
        ]

    for name, archive in archives_of(job).items():
        if name not in baselines:
            continue
        said, before = text_of(job).transcripts[name], _best_words(baselines[name])
        utterances = [
            (
                texts(said[u]),
                texts([word for word, _ in before[u]]),
                _items(own, expanded, baseforms),
            )
            for u, own in _best_words(archive).items()
        ]
        known = (word for own in said.values() for word in own if word in baseforms.entries)
        spoken = Counter(phone for word in known for phone in baseforms.entries[word][0].phones)
        lines = []
        for (base, surface), effect in effects(baseforms, expanded, utterances).items():
            counts = matrix.counts[matrix.phones.index(base)]
            heard = counts[matrix.outcomes.index(surface)] if surface in matrix.outcomes else 0
            cells = [
                *effect[:3], spoken[base], spoken[surface[-1] if surface else ""],
                f"{heard / max(counts.sum(), 1):.3f}", *effect[3:5],
                f"{effect.expanded_nodes / max(effect.nodes, 1):.2f}", *effect[5:],
            ]  # fmt: skip
            lines.append([base, " ".join(surface) or "(deleted)", *map(str, cells)])
        storage.write_text(job.out / f"{name}.md", markdown_table(_HEADER, lines, 2) + "\n")


def _best_words(archive: LatticeArchive) -> dict[str, list[tuple[str, int]]]:
    """Each utterance's words, with which variant each was."""
    first, found = word_numbers(archive.words), {}
    for name, lattice in archive.lattices().items():
        spoken = lattice.pronunciation[lattice.words(lattice.best_path(archive.weights))]
        found[name] = [(archive.words[p], p - first[p]) for p in spoken]
    return found


def _items(words: Sequence[tuple[str, int]], expanded: Lexicon, baseforms: Lexicon) -> list[Item]:
    return [
        item for w, k in words for item in items_of(w, expanded.entries[w][k].phones, baseforms)
    ]


def write_histograms(
    path: Path, distances: Mapping[tuple[str, str, int], np.ndarray], settings: RefinementSettings
) -> None:
    """For the variations with most Gaussians: the KL distance to the nearest baseform Gaussian."""
    from matplotlib.figure import Figure

    sizes: Counter[tuple[str, str]] = Counter()
    for (base, surface, _), own in distances.items():
        sizes[base, surface] += len(own)
    figure, edges = Figure((10, 6), layout="constrained"), np.geomspace(1, 1000, 31)
    panels = figure.subplots(3, _PLOTTED // 3, sharex=True).ravel()
    for axes, (pair, _) in zip(panels, sizes.most_common(_PLOTTED), strict=False):
        for place in sorted(place for *own, place in distances if tuple(own) == pair):
            own = distances[*pair, place].clip(edges[0], edges[-1])
            axes.hist(own, edges.tolist(), histtype="step", label=f"state {place + 1}")
        for limit in (settings.adaptation_limit, settings.sharing_limit):
            axes.axvline(limit, color="grey", linewidth=0.8)
        axes.set_xscale("log")
        axes.set_title(" to ".join(pair), fontsize=9, parse_math=False)
        axes.legend(fontsize=6, frameon=False)
    figure.supxlabel("symmetric KL, with the limits for adaptation and sharing", fontsize=9)
    figure.savefig(path, dpi=90)
