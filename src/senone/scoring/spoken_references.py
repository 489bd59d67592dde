"""Which of its pronunciations each word of a transcript was spoken with, by forced alignment.

The system only chooses among the lexicon's pronunciations, and learns nothing from the transcripts.
"""

from collections.abc import Mapping, Sequence

from senone.features.store import FeatureSet
from senone.hmm.vocabulary import PAUSE, UNKNOWN_WORD, compile_vocabulary
from senone.lang.lexicon import Lexicon
from senone.lang.subwords import Phones
from senone.training.loop import TrainingSettings
from senone.training.system import System
from senone.training.trainer import Trainer
from senone.training.training_set import TrainingSet


def spoken_pronunciations(
    trainer: Trainer,
    system: System,
    lexicon: Lexicon,
    features: FeatureSet,
    transcripts: Mapping[str, Sequence[str]],
) -> dict[str, tuple[Phones, ...]]:
    """Align one set, and read off the pronunciations on each best path.

    Args:
        trainer: Where the work is done.
        system: The one that aligns.
        lexicon: The pronunciations to choose from.
        features: The set's. Copies at other speeds are passed over.
        transcripts: Its words, by utterance.

    Returns:
        For each utterance that could be aligned, the phones of each word. A word that the lexicon
        lacks has none.
    """
    originals = [number for number, name in enumerate(features.ids) if name in transcripts]
    if not originals:
        return {}
    scheme = system.model.scheme
    words = {word for sentence in transcripts.values() for word in sentence}
    vocabulary = compile_vocabulary(lexicon.restricted(words), scheme)
    phones = [tuple(scheme.phones[phone] for phone in variant) for variant in vocabulary.phones]
    phones[UNKNOWN_WORD] = ()

    speech = TrainingSet.of_transcripts(vocabulary, features.select(originals), transcripts)
    alignments = trainer.realign(system, speech, TrainingSettings()).alignments or ()
    spoken = {}
    for shard, alignment in zip(speech.shards, alignments, strict=True):
        edges = alignment.offsets
        for name, first, end in zip(shard.features.ids, edges[:-1], edges[1:], strict=True):
            if path := alignment.pronunciations[first:end].tolist():
                spoken[name] = tuple(phones[number] for number in path if number != PAUSE)
    return spoken
