"""The first alignments of syllable models, which come from simplified ones.

Most syllables are too rare to train alone. So the simplified models, which share their pieces,
are trained within the syllables' time labels and then on whole utterances. The real models have
the same pieces, so the simplified models' alignments hold for them, and trees are grown on those.
"""

from collections.abc import Mapping, Sequence

from senone.corpus.utterance import Label
from senone.features.front_end import FrontEnd
from senone.hmm.syllable_scheme import SyllableScheme
from senone.training.loop import TrainingSettings
from senone.training.monophones import train_isolated
from senone.training.system import System
from senone.training.trainer import Trainer
from senone.training.training_set import TrainingSet

_ISOLATED_ITERATIONS = 2
_EMBEDDED = TrainingSettings("baum-welch", iterations=5, realign_every=1, gaussians=1)


def phones_of_syllables(labels: Mapping[str, Sequence[Label]]) -> dict[str, tuple[str, ...]]:
    """The phones of each syllable that `labels` name. Marks such as ``<unk>`` are left out."""
    return {
        label.name: tuple(label.name.split("_"))
        for syllables in labels.values()
        for label in syllables
        if not label.name.startswith("<")
    }


def simplified_syllable_system(
    trainer: Trainer,
    front_end: FrontEnd,
    simplified: SyllableScheme,
    labelled: TrainingSet,
    speech: TrainingSet,
) -> System:
    """Train single Gaussians for the simplified syllables.

    Args:
        trainer: Runs the iterations.
        front_end: Makes the observations.
        simplified: The units.
        labelled: Utterances held to their syllables' time labels.
        speech: The transcribed utterances. Any alignments of theirs are not used.
    """
    system = train_isolated(trainer, front_end, simplified, labelled, _ISOLATED_ITERATIONS)
    return trainer.train(system, speech.with_alignments(None), _EMBEDDED, phase="simplified")
