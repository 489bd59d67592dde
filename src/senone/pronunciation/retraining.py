"""What changing a trained model for pronunciation variation needs from the training set."""

import numpy as np

from senone.hmm.model import AcousticModel
from senone.pronunciation.refinement import counterparts
from senone.training.loop import TrainingSettings
from senone.training.system import System
from senone.training.trainer import Trainer
from senone.training.training_set import TrainingSet


def aligned_counterparts(model: AcousticModel, speech: TrainingSet) -> np.ndarray:
    """The `counterparts` [senones, phones] of `model`, in the contexts of the aligned `speech`."""
    units = [alignment.units(speech.vocabulary) for alignment in speech.alignments or ()]
    return counterparts(model, np.concatenate(units))


def retrain(
    trainer: Trainer, system: System, speech: TrainingSet, iterations: int, gaussians: int = 1
) -> System:
    """Train a changed system further, realigning every time.

    Args:
        trainer: Runs the iterations.
        system: The system to go on from.
        speech: The training set. Its alignments were made before the change, and are not used.
        iterations: How many.
        gaussians: The total to mix up to. By default none are added.
    """
    schedule = TrainingSettings(
        iterations=iterations, realign_every=1, gaussians=gaussians, mix_up_share=0.5,
        frames_per_gaussian=5,
    )  # fmt: skip
    return trainer.train(system, speech.with_alignments(None), schedule)
