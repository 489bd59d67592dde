"""The settings of the networks, kept apart so that they do not need PyTorch."""

from dataclasses import dataclass, field
from typing import Literal

from senone.errors import require
from senone.files import storage


@dataclass(frozen=True)
class DetectorSettings:
    """The networks that detect phonetic features, and how they are trained.

    Attributes:
        architecture: ``recurrent`` is a time-delay network for each of the eight features.
            ``convolutional`` is one network with eight heads.
        epochs: the passes over the training speech.
        learning_rate: AdamW's highest rate, which the `schedule` then lowers.
        width: the channels in each layer of the convolutional network.
        distortion: the standard deviation of the random mixing of each training chunk's cepstra,
            which stands for other speakers. The cepstra have unit variance.
        seed: for the first weights, the order of the data and the noise.
        schedule: ``halving`` halves the rate whenever the validation loss stalls, which takes many
            epochs. ``linear`` lowers it at every step, to reach zero as the last epoch ends.
        bfloat16: whether the convolutional network is trained with 16-bit products, on a processor
            that has instructions for them. Weights, losses and the stored outputs keep 32 bits.
    """

    architecture: Literal["convolutional", "recurrent"] = "convolutional"
    epochs: int = 10
    learning_rate: float = 0.002
    width: int = 256
    distortion: float = 0.1
    seed: int = 0
    schedule: Literal["halving", "linear"] = field(default="halving", metadata=storage.SINCE_2)
    bfloat16: bool = field(default=False, metadata=storage.SINCE_2)

    def __post_init__(self) -> None:
        for name in ("epochs", "learning_rate", "width"):
            require(getattr(self, name) > 0, f"{name} must be positive")
        require(min(self.distortion, self.seed) >= 0, "distortion and seed cannot be negative")


@dataclass(frozen=True)
class NetworkSettings:
    """The network of a hybrid model, and how it is trained.

    Attributes:
        width: The channels that pass from layer to layer. Each layer has twice as many hidden
            units, and the bottleneck before the senones has two thirds as many.
        layers: The residual layers. Six hear about 0.3 s each way.
        epochs: The passes over the training speech, with any speed-changed copies.
        learning_rate: The highest rate, from which it falls to zero in a straight line.
        dropout: The share of the hidden units that is silenced in each chunk.
        masking: The share of each chunk's frames, and of its dimensions, that is hidden.
        distortion: The standard deviation of the random mixing of each chunk's dimensions.
        tempo_change: Each chunk is played faster or slower by up to this share.
        seed: For the first weights, the order of the data and the noise.
    """

    width: int = 192
    layers: int = 6
    epochs: int = 20
    learning_rate: float = 0.004
    dropout: float = 0.05
    masking: float = 0.1
    distortion: float = 0.04
    tempo_change: float = 0.15
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("width", "layers", "epochs", "learning_rate"):
            require(getattr(self, name) > 0, f"{name} must be positive")
        for name in ("dropout", "masking", "distortion", "tempo_change"):
            require(0 <= getattr(self, name) <= 0.5, f"{name} must be from 0 to 0.5")
        require(self.seed >= 0, "seed cannot be negative")


@dataclass(frozen=True)
class SequenceSettings:
    """How a hybrid model's network is trained further, on whole sequences, by lattice-free MMI.

    Attributes:
        epochs: The passes over the training speech. With 0, the network stays as it was.
        learning_rate: The highest rate, from which it falls to zero in a straight line.
        acoustic_scale: The factor on the score of every third frame. A smaller one lets more paths
            compete.
        cross_entropy: The weight of the frames' cross-entropy, which keeps the outputs posteriors.
    """

    epochs: int = 6
    learning_rate: float = 0.001
    acoustic_scale: float = 0.2
    cross_entropy: float = 0.01

    def __post_init__(self) -> None:
        require(self.epochs >= 0, "epochs cannot be negative")
        require(self.learning_rate > 0, "learning_rate must be positive")
        require(0 < self.acoustic_scale <= 1, "acoustic_scale must be above 0 and at most 1")
        require(self.cross_entropy >= 0, "cross_entropy cannot be negative")
