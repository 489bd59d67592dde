"""Mapping a TIMIT disc's 61 phone labels to the 48 that are trained (Lee and Hon, 1989)."""

from dataclasses import replace

from senone.corpus.utterance import Corpus, Utterance
from senone.errors import InputError
from senone.lang.timit_phones import TO_48

_REMEDY = "Give the disc as it was published, or use another recipe"


def in_48_phones(corpus: Corpus) -> Corpus:
    """Rename every phone label of `corpus`. The glottal stop, which maps to nothing, is dropped."""
    sets = {name: tuple(map(_relabelled, utterances)) for name, utterances in corpus.sets.items()}
    return replace(corpus, sets=sets)


def _relabelled(utterance: Utterance) -> Utterance:
    labels = utterance.phone_labels
    if not labels:
        raise InputError(utterance.audio, "has no labels in its .PHN file", _REMEDY)
    if foreign := sorted({label.name for label in labels if label.name.lower() not in TO_48}):
        problem = f"has the label {foreign[0]!r}, not one of TIMIT's 61, in its .PHN file"
        raise InputError(utterance.audio, problem, _REMEDY)
    mapped = [replace(label, name=name) for label in labels if (name := TO_48[label.name.lower()])]
    return replace(utterance, phone_labels=tuple(mapped))
