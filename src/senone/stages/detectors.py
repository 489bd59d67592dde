"""The stage that trains phonetic-feature detectors, and turns their outputs into observations."""

from dataclasses import replace

from tqdm import tqdm

from senone.experiment.step import Job, Stage, Step
from senone.features.store import read_features, write_features
from senone.files import storage
from senone.neural.chunks import LabelledSpeech, stored_labels
from senone.neural.observations import Observations, observations_of, principal_axes
from senone.neural.report import write_detector_report
from senone.neural.settings import DetectorSettings
from senone.neural.targets import detector_front_end, frame_targets, require_english
from senone.runtime.extras import optional
from senone.stages.inputs import PREPARED, analysis_of, corpus_of, features_of, labelled_utterances


def detectors(
    settings: DetectorSettings | None = None,
    observations: Observations | None = None,
    *,
    after: str = "tri",
) -> Stage:
    """The stage whose outputs a later system trains on, if it has ``features="detectors"``.

    Args:
        settings: The networks and their training.
        observations: How their posteriors become observations.
        after: The stage whose system aligns the speech for targets, if it has no time labels.
    """
    training = Step(
        "train",
        train_feature_detectors,
        {"detectors": settings or DetectorSettings()},
        PREPARED | {"previous": f"{after}/train"},
    )
    observing = Step(
        "features",
        make_detector_observations,
        {"observations": observations or Observations()},
        PREPARED | {"posteriors": "detectors/train"},
    )
    return Stage("detectors", [training, observing])


def train_feature_detectors(job: Job) -> None:
    """Train the detectors, store their log posteriors for every set, and report their errors."""
    optional("torch")
    from senone.neural.detection import detect_features
    from senone.neural.detectors import train_detectors

    settings, corpus, clock = job.settings(DetectorSettings), corpus_of(job), analysis_of(job).clock
    sets = {name: features_of(job, name) for name in corpus.sets}
    front_end = detector_front_end(sets["train"])
    targets = {
        name: stored_labels(
            job.scratch / f"{name}.i32",
            frame_targets(cepstra, labelled_utterances(job, name), clock),
        )
        for name, cepstra in sets.items()
        if cepstra.ids
    }
    require_english(targets["train"])
    train = dev = LabelledSpeech(sets["train"], front_end, targets["train"])
    if "dev" in targets:
        dev = LabelledSpeech(sets["dev"], front_end, targets["dev"])

    epochs = train_detectors(settings, train, dev, job.scratch, job.threads)
    *_, trained = tqdm(epochs, "detectors", settings.epochs, leave=False, disable=None)
    storage.save(job.out / "detectors.npz", replace(trained, optimiser=()))

    network, tested = trained.network(), {}
    for name, cepstra in sets.items():
        path = job.out / f"{name}.f32"
        write_features(path, detect_features(network, front_end, cepstra, job.threads))
        if name != "train" and name in targets:
            tested[name] = read_features(path), targets[name]
    write_detector_report(job.out, tested, clock.shift, corpus.synthetic)


def make_detector_observations(job: Job) -> None:
    """Store the posteriors of every set in the form that Gaussians are trained on."""
    settings = job.settings(Observations)
    axes = principal_axes(settings, features_of(job, "train", "posteriors"))
    for name in corpus_of(job).sets:
        posteriors, cepstra = features_of(job, name, "posteriors"), features_of(job, name)
        observations = observations_of(settings, axes, posteriors, cepstra)
        write_features(job.out / f"{name}.f32", observations)
    storage.save(job.out / "analysis.npz", replace(analysis_of(job), detected=True))
