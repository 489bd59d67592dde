"""The stage of discriminative training by boosted MMI, on the trees of an earlier system."""

from dataclasses import replace

from senone.decoding.adaptation import AdaptationSettings
from senone.discriminative.mmi import MmiSettings
from senone.discriminative.mmi_system import (
    LatticeSettings,
    lattice_files,
    make_lattices,
    mmi_system,
)
from senone.experiment.decoding import DecodingSettings
from senone.experiment.step import Job, Stage, Step
from senone.stages.inputs import system_of, text_of, training_set_of
from senone.stages.outputs import save_system, trainer_of
from senone.stages.recognition import system_stage


def mmi(
    settings: MmiSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    adaptation: AdaptationSettings | None = None,
    name: str = "mmi",
    after: str = "sat",
) -> Stage:
    """The stage that trains another's Gaussians further by boosted MMI, and scores them.

    Args:
        settings: The objective and the steps. Changing these does not make the lattices again.
        decoding: The search.
        adaptation: How decoding adapts to a new speaker, if the stage before is speaker-adaptive.
        name: The stage's name.
        after: The stage whose system is trained further.
    """
    sections, adaptation = {"mmi": settings or MmiSettings()}, adaptation or AdaptationSettings()
    stage = system_stage(name, train_discriminatively, sections, decoding, after, adaptation)
    train, *later = stage.steps
    lattices = Step("lattices", find_competitors, {"denominator": LatticeSettings()}, train.needs)
    train = replace(train, needs={**train.needs, "lattices": f"{name}/lattices"})
    return replace(stage, steps=[lattices, train, *later])


def find_competitors(job: Job) -> None:
    """Store the lattices that the system before makes of the training set."""
    previous, text = system_of(job, "previous"), text_of(job)
    speech = training_set_of(job, previous.model.scheme)
    transcripts = (text.as_spoken or text.baseforms).transcripts.values()
    settings = job.settings(LatticeSettings)
    make_lattices(settings, previous, speech, transcripts, job.scratch, job.parallel)
    for file in lattice_files(job.scratch, speech):
        file.rename(job.out / file.name)


def train_discriminatively(job: Job) -> None:
    """Train the system before against its lattices."""
    previous, settings = system_of(job, "previous"), job.settings(MmiSettings)
    speech = training_set_of(job, previous.model.scheme)
    system = mmi_system(trainer_of(job), settings, previous, speech, job.inputs["lattices"])
    save_system(job, system, speech)
