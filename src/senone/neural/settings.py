"""The settings of the phonetic-feature detectors, kept apart so that they do not need PyTorch."""

from dataclasses import dataclass
from typing import Literal

from senone.errors import require


@dataclass(frozen=True)
class DetectorSettings:
    """The networks that detect phonetic features, and how they are trained.

    Attributes:
        architecture: ``recurrent`` is a time-delay network for each of the eight features.
            ``convolutional`` is one network with eight heads.
        epochs: the passes over the training speech.
        learning_rate: AdamW's first rate, which halves whenever the validation loss stalls.
        width: the channels in each layer of the convolutional network.
        distortion: the standard deviation of the random mixing of each training chunk's cepstra,
            which stands for other speakers. The cepstra have unit variance.
        seed: for the first weights, the order of the data and the noise.
    """

    architecture: Literal["convolutional", "recurrent"] = "convolutional"
    epochs: int = 10
    learning_rate: float = 0.002
    width: int = 256
    distortion: float = 0.1
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("epochs", "learning_rate", "width"):
            require(getattr(self, name) > 0, f"{name} must be positive")
        require(min(self.distortion, self.seed) >= 0, "distortion and seed cannot be negative")
