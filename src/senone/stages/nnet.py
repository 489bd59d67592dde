"""The stage of the hybrid model: a network scores the tied states of an earlier system."""

from dataclasses import replace

from senone.decoding.adaptation import AdaptationSettings
from senone.experiment.decoding import DecodingSettings
from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.hmm.hybrid import Hybrid, HybridSettings, Network
from senone.neural.chunks import LabelledSpeech, stored_labels
from senone.neural.settings import NetworkSettings
from senone.neural.targets import senone_targets
from senone.runtime.extras import optional
from senone.stages.inputs import PREPARED, features_of, system_of, training_set_of
from senone.stages.outputs import save_curve, save_system
from senone.stages.recognition import system_stage

# A network's scores lie closer together than the Gaussians', so its beams and LM weight are lower.
_DECODING = DecodingSettings(beam=110, max_active=3000, lattice_beam=55, word_beam=50, lm_weight=9)
# The first pass is the Gaussians', for which those beams are narrow already.
_ADAPTATION = AdaptationSettings(narrowing=1.0)


def nnet(
    network: NetworkSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    hybrid: HybridSettings | None = None,
    adaptation: AdaptationSettings | None = None,
    name: str = "nnet",
    after: str = "sat",
) -> Stage:
    """The stage that trains a network on the alignments of another, and decodes with it.

    Args:
        network: Its size and its training.
        decoding: The search.
        hybrid: How its posteriors become scores. Changing these does not train it again.
        adaptation: How decoding adapts to a new speaker, if `after` is speaker-adaptive.
        name: The stage's name.
        after: The stage whose trees, transitions, observations and alignments are used.
    """
    sections = {"hybrid": hybrid or HybridSettings()}
    decoding, adaptation = decoding or _DECODING, adaptation or _ADAPTATION
    stage = system_stage(name, assemble_hybrid, sections, decoding, after, adaptation)
    assemble, *later = stage.steps
    needs = PREPARED | {"previous": f"{after}/train"}
    learn = Step("network", train_hybrid_network, {"network": network or NetworkSettings()}, needs)
    assemble = replace(assemble, needs=needs | {"network": f"{name}/network"})
    return replace(stage, steps=[learn, assemble, *later])


def train_hybrid_network(job: Job) -> None:
    """Train the network on the senones that the system before aligned each frame with."""
    optional("torch")
    from senone.neural.hybrid_training import train_network

    previous = system_of(job, "previous")
    model, settings = previous.model, job.settings(NetworkSettings)
    targets = senone_targets(model, training_set_of(job, model.scheme))
    labels = stored_labels(job.scratch / "senones.i32", targets)
    features = features_of(job, "train")
    speech = LabelledSpeech(features, previous.front_end, labels, previous.transforms)
    network, losses = train_network(settings, speech, model.forest.leaves, job.scratch, job.threads)
    storage.save(job.out / "network.npz", network)
    save_curve(job.out, "network", [-loss for loss in losses])


def assemble_hybrid(job: Job) -> None:
    """Store the system before, with the network as its scorer."""
    previous = system_of(job, "previous")
    network = storage.load(job.inputs["network"] / "network.npz", Network)
    model = replace(previous.model, hybrid=Hybrid(network, job.settings(HybridSettings)))
    save_system(job, replace(previous, model=model), training_set_of(job, model.scheme))
