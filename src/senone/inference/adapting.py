"""Fitting a whole model to new speakers or a new channel."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from senone.corpus.utterance import Utterance
from senone.errors import SenoneError
from senone.features.store import read_features, write_features
from senone.inference.aligner import Aligner
from senone.inference.bundle import Bundle
from senone.inference.cutting import cut_into_sentences
from senone.inference.speakers import batches_of, read_speech
from senone.runtime.parallel import Map
from senone.runtime.progress import counted, progress
from senone.training.map_adaptation import MapSettings, aligned_and_adapted
from senone.training.trainer import Trainer
from senone.training.training_set import TrainingSet

log = logging.getLogger(__name__)


def adapted_bundle(
    aligner: Aligner, utterances: Sequence[Utterance], settings: MapSettings, parallel: Map = map
) -> Bundle:
    """The aligner's model, moved towards some transcribed speech by fMLLR and MAP.

    Args:
        aligner: One that was made for the words of that speech. The model keeps its lexicon.
        utterances: The speech, of any length.
        settings: How far the model moves.
        parallel: A map over threads.
    """
    lexicon = aligner.pronouncer.lexicon
    bundle = aligner.bundle.with_words(lexicon)
    if bundle.system.model.hybrid:
        log.warning("only Gaussians can be adapted, so the new model has no network")
    bundle = replace(bundle, system=bundle.system.generative())
    sentences, left_out = cut_into_sentences(bundle, utterances, parallel)
    transcripts = {u.id: [w.text for w in lexicon.normaliser.words(u.words)] for u in sentences}
    analysis, means = bundle.analysis, []

    def normalised() -> Iterator[tuple[str, str, np.ndarray]]:
        for usable, failed in parallel(partial(read_speech, analysis), batches_of(sentences)):
            left_out.update({utterance.id: reason for utterance, reason in failed.items()})
            if cepstra := [speech.cepstra for speech in usable.values()]:
                means.append(np.concatenate(cepstra).mean(axis=0, dtype=np.float64))
                pairs = zip(usable, analysis.normalised_with_prior(cepstra), strict=True)
                yield from ((u.id, u.speaker, frames) for u, frames in pairs)

    with TemporaryDirectory(prefix="senone-") as folder:
        path = Path(folder, "features.f32")
        write_features(path, normalised())
        if not means:
            raise SenoneError(f"No recording can be used. {next(iter(left_out.values()), '')}")
        features = read_features(path)
        speech = TrainingSet.of_transcripts(aligner.vocabulary, features, transcripts)
        trainer = Trainer(Path(folder), parallel)
        system, speech = aligned_and_adapted(trainer, bundle.system, speech, settings)
        # The alignments are in the folder, so this cannot wait until it has gone.
        left_out |= dict.fromkeys(speech.unaligned_utterances(), "does not fit its transcript")

    for name, reason in left_out.items():
        log.warning("left out %s: %.200s", name, reason)
    minutes = features.lengths.sum() * analysis.clock.shift / 60
    speakers = counted(len(set(features.speakers)), "speaker")
    progress.info("adapted to %.1f minutes by %s", minutes, speakers)
    prior = analysis.prior and analysis.prior.with_speakers(np.array(means))
    system = replace(system, transforms={})
    return replace(bundle, system=system, analysis=replace(analysis, prior=prior))
