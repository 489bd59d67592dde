"""A corpus's features, written for Kaldi or HTK."""

import logging
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from senone.corpus.mlf import htk_file_stem
from senone.corpus.utterance import Corpus, Utterance
from senone.features.analysis import Analysis
from senone.features.front_end import FrontEnd
from senone.features.htk_parameters import htk_bytes
from senone.features.kaldi_archive import write_ark
from senone.files.outputs import OutputFolder
from senone.inference.speakers import batches_of, every_utterance, read_speech
from senone.inference.speech import one_speaker
from senone.runtime.parallel import Map

log = logging.getLogger(__name__)


def export_features(
    corpus: Corpus,
    analysis: Analysis,
    front_end: FrontEnd,
    out: OutputFolder,
    form: str,
    parallel: Map = map,
) -> int:
    """Write each utterance's features, list them in ``feats.scp``, and return how many there are.

    Args:
        corpus: All its sets are written.
        analysis: How audio becomes cepstra, which are normalised by speaker if it says so.
        front_end: What is applied to those.
        out: Where to write.
        form: ``ark`` for one ``feats.ark``, or ``htk`` for an ``ID.htk`` an utterance.
        parallel: Maps over batches of one speaker's utterances.
    """
    batches = parallel(partial(_observed, analysis, front_end), batches_of(every_utterance(corpus)))
    features: Iterator[tuple[str, np.ndarray]] = (pair for batch in batches for pair in batch)
    lines = []
    if form == "htk":
        for name, matrix in features:
            file = f"{htk_file_stem(name)}.htk"
            out.write(file, htk_bytes(matrix, analysis.clock.shift))
            lines.append(f"{out.root.resolve() / file}\n")
    else:
        out.check(["feats.scp"])
        with out.creating("feats.ark") as path, path.open("wb") as ark:
            lines = [
                f"{name} {out.root.resolve() / 'feats.ark'}:{write_ark(ark, name, x)}\n"
                for name, x in features
            ]
    out.write("feats.scp", "".join(sorted(lines)))
    return len(lines)


def _observed(
    analysis: Analysis, front_end: FrontEnd, batch: Sequence[Utterance]
) -> list[tuple[str, np.ndarray]]:
    usable, failed = read_speech(analysis, batch)
    for reason in failed.values():
        log.warning("%s", reason)
    if not usable:
        return []
    features = one_speaker(analysis, list(usable.values()))
    parts = np.split(front_end.observe(features), features.offsets[1:-1])
    return [(utterance.id, part) for utterance, part in zip(usable, parts, strict=True)]
