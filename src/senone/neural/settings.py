"""Neural detectors of phonetic features. Only `networks` and `learn` need PyTorch."""

from dataclasses import dataclass
from typing import Literal

from senone.errors import require


@dataclass(frozen=True)
class DetectorSettings:
    """``recurrent`` is eight time-delay networks; ``convolutional`` is one with eight heads."""

    architecture: Literal["convolutional", "recurrent"] = "convolutional"
    epochs: int = 10
    learning_rate: float = 0.002
    width: int = 256  # of the convolutional network
    distortion: float = 0.1  # of each training chunk's cepstra, to stand for other speakers
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("epochs", "learning_rate", "width"):
            require(getattr(self, name) > 0, f"{name} must be positive")
        require(min(self.distortion, self.seed) >= 0, "distortion and seed cannot be negative")
