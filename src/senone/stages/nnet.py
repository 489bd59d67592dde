"""The stage of the hybrid model: a network scores the tied states of an earlier system."""

from dataclasses import replace

from senone.decoding.adaptation import AdaptationSettings
from senone.experiment.decoding import DecodingSettings
from senone.experiment.step import Job, Stage, Step
from senone.files import storage
from senone.hmm.hybrid import Hybrid, HybridSettings, Network
from senone.neural.chunks import LabelledSpeech, stored_labels
from senone.neural.settings import NetworkSettings, SequenceSettings
from senone.neural.targets import senone_targets
from senone.runtime.extras import optional
from senone.stages.inputs import PREPARED, features_of, system_of, training_set_of
from senone.stages.outputs import save_curve, save_system
from senone.stages.recognition import system_stage
from senone.training.system import System

_DECODING = DecodingSettings(beam=190, max_active=3500, lattice_beam=90, word_beam=90, lm_weight=16)
# The first pass is the Gaussians', which need no wider a beam than in their own stage.
_ADAPTATION = AdaptationSettings(narrowing=0.65)


def nnet(
    network: NetworkSettings | None = None,
    decoding: DecodingSettings | None = None,
    *,
    sequence: SequenceSettings | None = None,
    hybrid: HybridSettings | None = None,
    adaptation: AdaptationSettings | None = None,
    name: str = "nnet",
    after: str = "sat",
) -> Stage:
    """The stage that trains a network on the alignments of another, and decodes with it.

    Args:
        network: Its size and its training frame by frame.
        decoding: The search.
        sequence: Its training on whole sequences, which follows.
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
    training: dict[str, object] = {"network": network or NetworkSettings()}
    by_frames = Step("network", train_hybrid_network, training, needs)
    needs = needs | {"network": f"{name}/network"}
    training = training | {"sequence": sequence or SequenceSettings()}
    by_sequences = Step("sequence", train_network_on_sequences, training, needs)
    assemble = replace(assemble, needs=needs | {"sequence": f"{name}/sequence"})
    return replace(stage, steps=[by_frames, by_sequences, assemble, *later])


def train_hybrid_network(job: Job) -> None:
    """Train the network on the senones that the system before aligned each frame with."""
    optional("torch")
    from senone.neural.hybrid_training import train_network

    previous, settings = system_of(job, "previous"), job.settings(NetworkSettings)
    speech, states = _labelled_speech(job, previous), previous.model.forest.leaves
    network, losses = train_network(settings, speech, states, job.scratch, job.threads)
    storage.save(job.out / "network.npz", network)
    save_curve(job.out, "network", [-loss for loss in losses])


def train_network_on_sequences(job: Job) -> None:
    """Train that network further, to tell those senones from any other sequence of them."""
    optional("torch")
    from senone.neural.hybrid_training import train_on_sequences

    network, sequence = _network_of(job, "network"), job.settings(SequenceSettings)
    if sequence.epochs:
        speech = _labelled_speech(job, system_of(job, "previous"))
        network, losses = train_on_sequences(
            sequence, job.settings(NetworkSettings), network, speech, job.scratch, job.threads
        )
        save_curve(job.out, "sequence", [-loss for loss in losses])
    storage.save(job.out / "network.npz", network)


def assemble_hybrid(job: Job) -> None:
    """Store the system before, with the network as its scorer."""
    previous = system_of(job, "previous")
    hybrid = Hybrid(_network_of(job, "sequence"), job.settings(HybridSettings))
    model = replace(previous.model, hybrid=hybrid)
    save_system(job, replace(previous, model=model), training_set_of(job, model.scheme))


def _labelled_speech(job: Job, system: System) -> LabelledSpeech:
    targets = senone_targets(system.model, training_set_of(job, system.model.scheme))
    labels = stored_labels(job.scratch / "senones.i32", targets)
    return LabelledSpeech(features_of(job, "train"), system.front_end, labels, system.transforms)


def _network_of(job: Job, role: str) -> Network:
    return storage.load(job.inputs[role] / "network.npz", Network)
