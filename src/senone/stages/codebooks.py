"""A step before a ``tri`` stage's trees, which trains the codebooks that its states will share."""

from dataclasses import replace

from senone.experiment.step import Job, Stage, Step
from senone.stages.outputs import save_system, trainer_of
from senone.stages.tri import aligned_in_units
from senone.training.loop import TrainingSettings
from senone.training.semi_continuous import CodebookSettings, train_stream_codebooks
from senone.tying.codebooks import EmissionSettings


def with_codebooks(stage: Stage, codebooks: CodebookSettings | None = None) -> Stage:
    """A ``tri`` stage that first trains a semi-continuous system without context.

    The trees grow on that system's alignments. The entropy distances count over its streams, and
    the ``codebook`` questions come from its weights. With ``emissions.codebooks=shared``, the tied
    states also start from its Gaussians. Systems that differ only in their tying share the step.

    Args:
        stage: As `tri` makes it.
        codebooks: Their size and their training.
    """
    train, *others = stage.steps
    sections = {name: train.settings[name] for name in ("units", "emissions")}
    sections["codebooks"] = codebooks or CodebookSettings()
    step = Step("codebooks", train_shared_codebooks, sections, train.needs)
    needs = dict.fromkeys(("previous", "codebooks"), f"{stage.name}/{step.name}")
    return replace(stage, steps=[step, replace(train, needs={**train.needs, **needs}), *others])


def train_shared_codebooks(job: Job) -> None:
    """Train a codebook for each stream of `job`, and align the training set with them."""
    trainer, beams = trainer_of(job), TrainingSettings()
    start, scheme, speech = aligned_in_units(job, beams)
    emissions, settings = job.settings(EmissionSettings), job.settings(CodebookSettings)
    system = train_stream_codebooks(trainer, start, scheme, speech, emissions, settings)
    save_system(job, system, trainer.realign(system, speech, beams))
