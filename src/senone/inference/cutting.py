"""Cutting long utterances into the sentences that training needs, with a trained model."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from senone.corpus.audio import audio_seconds
from senone.corpus.utterance import Utterance, in_order
from senone.errors import InputError
from senone.files.text import words_of
from senone.inference.aligner import Aligner, labels_of
from senone.inference.bundle import Bundle
from senone.inference.pronouncer import Pronouncer
from senone.inference.speech import speech_of
from senone.runtime.parallel import Map

_LONG_SECONDS = 30.0


def long_utterances(utterances: Sequence[Utterance]) -> list[Utterance]:
    """Those of the `utterances` that are too long to train on whole, by their files' headers."""
    found = []
    for utterance in utterances:
        with suppress(InputError):  # it is reported when its features are made
            if (utterance.end or audio_seconds(utterance.audio)) - utterance.start > _LONG_SECONDS:
                found.append(utterance)
    return found


def cut_into_sentences(
    bundle: Bundle, utterances: Sequence[Utterance], parallel: Map = map
) -> tuple[tuple[Utterance, ...], dict[str, str]]:
    """Replace each long utterance by the pieces in which its words are spoken.

    Args:
        bundle: The model that listens for the words.
        utterances: Short ones stay as they are.
        parallel: A map over threads.

    Returns:
        The new utterances, and a description of each passage that they leave out, by its place.
    """
    long = long_utterances(utterances)
    if not long:
        return tuple(utterances), {}
    aligner = Aligner.of(bundle, Pronouncer.of(bundle, [u.words for u in long], guess=False))
    cut = {utterance.id for utterance in long}
    pieces, left_out = [u for u in utterances if u.id not in cut], dict[str, str]()
    for sentences, passages in parallel(partial(_sentences, aligner), long):
        pieces += sentences
        left_out |= passages
    return in_order(pieces), left_out


def _sentences(aligner: Aligner, whole: Utterance) -> tuple[list[Utterance], dict[str, str]]:
    analysis = aligner.bundle.analysis
    try:
        speech = speech_of(analysis, whole)
    except InputError as error:
        return [], {whole.id: str(error)}
    words = aligner.pronouncer.lexicon.normaliser.words(whole.words)
    division = aligner.divide(speech, words)

    def times(frames: slice) -> tuple[float, float]:
        start, end = speech.times(analysis.clock, frames.start, frames.stop)
        return round(whole.start + start, 4), round(whole.start + end, 4)

    sentences = [
        replace(
            whole, id=f"{whole.id}-{number:05d}", start=start, end=end,
            words=words_of(" ".join(labels_of(words[piece.words]))),
            phone_labels=(), word_labels=(),
        )
        for number, piece in enumerate(division.pieces, 1)
        for start, end in [times(piece.frames)]
    ]  # fmt: skip
    passages = {
        "{} {:.2f}-{:.2f} s".format(whole.id, *times(frames)): " ".join(
            (kind, *labels_of(words[span]))
        )
        for kind, frames, span in division.passages
    }
    return sentences, passages
