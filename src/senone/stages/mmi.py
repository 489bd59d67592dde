"""The stage of discriminative training by boosted MMI, on the trees of an earlier system."""

from senone.decoding.adaptation import AdaptationSettings
from senone.discriminative.mmi import MmiSettings
from senone.discriminative.mmi_system import mmi_system
from senone.errors import require
from senone.experiment.decoding import DecodingSettings
from senone.experiment.step import Job, Stage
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
        settings: The lattices, the objective and the steps.
        decoding: The search.
        adaptation: How decoding adapts to a new speaker, if the stage before is speaker-adaptive.
        name: The stage's name.
        after: The stage whose system is trained further.
    """
    sections = {"mmi": settings or MmiSettings()}
    adaptation = adaptation or AdaptationSettings()
    return system_stage(name, train_discriminatively, sections, decoding, after, adaptation)


def train_discriminatively(job: Job) -> None:
    """Recognise the training set with the system before, and train that system against it."""
    previous, text = system_of(job, "previous"), text_of(job)
    transcripts = (text.as_spoken or text.baseforms).transcripts.values()
    require(
        previous.model.hybrid is None, "MMI trains Gaussians. Give it another stage as `after`."
    )
    speech = training_set_of(job, previous.model.scheme)
    system = mmi_system(trainer_of(job), job.settings(MmiSettings), previous, speech, transcripts)
    save_system(job, system, speech)
