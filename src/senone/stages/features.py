"""Stage 2: cepstra, normalised by speaker."""

import logging
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from senone.errors import SenoneError, require
from senone.experiment.settings import Choice
from senone.experiment.step import Job, Stage, Step
from senone.features.analysis import Analysis, common_rate
from senone.features.exchange import feature_files
from senone.features.extraction import computed_cepstra, normalised_by_speaker, speed_copies
from senone.features.imported import ImportedFeatures
from senone.features.mean_prior import PriorLearner
from senone.features.mfcc import MfccSettings
from senone.features.store import read_features, write_features
from senone.files import storage
from senone.stages.inputs import corpus_of
from senone.stages.outputs import report_skipped

log = logging.getLogger(__name__)


def features(
    settings: MfccSettings | None = None,
    normalise: str = "mean",
    speed_change: float = 0.0,
    *,
    rate: int | None = None,
) -> Stage:
    """The stage that computes MFCCs.

    Its setting ``features_from`` may name a Kaldi ``.scp`` or ``.ark``, or a folder of HTK files,
    to take features from in place of the audio.

    Args:
        settings: The analysis.
        normalise: Remove each speaker's ``mean``; or the mean and the ``variance``; or ``none``.
        speed_change: From 0 to 0.3. With 0.1, training also gets copies of its speech at 0.9 and
            1.1 times the speed.
        rate: The sample rate to work at, in Hz. By default it is the corpus's, up to 16 kHz.
    """
    sections = {
        "features": settings or MfccSettings(),
        "normalise": Choice(normalise, ("mean", "variance", "none")),
        "speed_change": float(speed_change),
        "features_from": "audio",
    }
    run = partial(extract_features, rate=rate) if rate else extract_features
    step = Step("mfcc", run, sections, {"corpus": "data/corpus"}, reads=_source_files)
    return Stage("features", [step])


def extract_features(job: Job, rate: int | None = None) -> None:
    """Store the features of every set, and list the recordings that give none."""
    corpus, change, source = corpus_of(job), job.settings(float, "speed_change"), _source(job)
    require(0 <= change <= 0.3, "speed_change must be from 0 to 0.3.")
    require(
        not (source and change), "Features from a file cannot change speed. Set speed_change=0."
    )
    usual = common_rate(corpus.sets["train"])
    rate = rate or usual
    analysis = Analysis(rate, job.settings(MfccSettings), job.settings(str, "normalise"))
    if usual < rate:
        analysis = replace(analysis, narrowed_to=usual)
    imported = ImportedFeatures(source, chain(*corpus.sets.values())) if source else None

    skipped: dict[str, str] = {}
    speakers = {copy.speaker for copy in speed_copies(corpus.sets["train"], change)}
    learner = PriorLearner(len(speakers))
    wants_prior = analysis.normalise != "none" and not imported
    for name, utterances in corpus.sets.items():
        own_change = change if name == "train" else 0
        copies = speed_copies(utterances, own_change)
        if imported:
            cepstra = imported.read(utterances)
        else:
            cepstra = computed_cepstra(analysis, utterances, own_change, job.scratch, job.parallel)
        path = job.out / f"{name}.f32"
        shown = learner if wants_prior and name == "train" else None
        write_features(path, normalised_by_speaker(analysis, copies, cepstra, skipped, shown))
        frames = read_features(path).lengths.sum()
        hours = frames * analysis.clock.shift / 3600
        log.info("%s: %.2f hours at %d Hz", name, hours, analysis.heard_rate)
        if name == "train" and frames == 0:
            raise SenoneError(f"No training audio can be used. {next(iter(skipped.values()))}")
    report_skipped(job, skipped, "recordings cannot be used, and count as errors if scored")
    prior = learner.prior() if wants_prior else None
    storage.save(job.out / "analysis.npz", replace(analysis, prior=prior))


def _source(job: Job) -> Path | None:
    """Where features are imported from, unless they are computed."""
    name = job.settings(str, "features_from")
    return None if name == "audio" else Path(name).expanduser()


def _source_files(job: Job) -> list[Path]:
    if source := _source(job):
        return feature_files(source)
    utterances = chain(*corpus_of(job).sets.values())
    return list(dict.fromkeys(utterance.audio for utterance in utterances))
