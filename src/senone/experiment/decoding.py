"""What a decoding step listens for, from the folders of its inputs.

The step itself and a stage that is opened as a model both come here, so they decode alike.
"""

import json
from dataclasses import dataclass, fields
from pathlib import Path

from senone.decoding.adaptation import AdaptationSettings
from senone.decoding.cross_word import CrossWord
from senone.decoding.decoder import Beams
from senone.decoding.lattice import Weights
from senone.decoding.recogniser import Task
from senone.errors import require
from senone.files import storage
from senone.lang.learnt_probabilities import with_learnt_probabilities
from senone.lang.learnt_variants import with_learnt_variants
from senone.lang.lexicon import Lexicon
from senone.lang.ngram import NgramModel

_SEARCHED = "searched.json"


@dataclass(frozen=True)
class DecodingSettings(Beams):
    """The search's beams, and the weights that tuning on dev starts from.

    Attributes:
        lm_weight: The factor on the language model's log probabilities.
        insertion_penalty: The cost of each word, in natural-log LM probability, so that it scales
            with the weight.
        tune: Whether dev chooses those two weights.
        learnt_probabilities: Whether pronunciations and pauses have the probabilities that the
            system learnt. Without them, any variants that it added are still listened for.
        sets: Those to decode: ``all``, ``none``, or names joined by commas.
    """

    lm_weight: float = 14.0
    insertion_penalty: float = 0.0
    tune: bool = True
    learnt_probabilities: bool = True
    sets: str = "all"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.lm_weight >= 0.1, "lm_weight must be at least 0.1")

    @property
    def weights(self) -> Weights:
        """The weights before any tuning."""
        return Weights(self.lm_weight, self.insertion_penalty)


def stored_task(
    system: Path | None,
    lexicon: Lexicon,
    lm: NgramModel,
    pause: float,
    settings: DecodingSettings,
    adaptation: AdaptationSettings,
) -> Task:
    """The words of the language model, pronounced as a system learnt to pronounce them.

    Args:
        system: The folder of the step that trained it; or None if it trained on other tokens, as
            when a system of words recognises phones.
        lexicon: The lexicon of stage 1.
        lm: The language model.
        pause: The probability of a pause after a word that has none of its own.
        settings: The beams, and whether to use learnt probabilities.
        adaptation: For a speaker-adaptive system.
    """
    lexicon, cross_word = lexicon.restricted(lm.index), None
    if system is not None:
        heard = storage.load(system / "lexicon.npz", Lexicon)
        if settings.learnt_probabilities and pause > 0:
            lexicon = with_learnt_probabilities(lexicon, heard)
            if (system / "cross-word.npz").exists():
                cross_word = storage.load(system / "cross-word.npz", CrossWord)
        else:
            lexicon = with_learnt_variants(lexicon, heard)
    beams = Beams(**{field.name: getattr(settings, field.name) for field in fields(Beams)})
    return Task(lexicon, lm, pause, beams, adaptation, cross_word)


def save_search_weights(folder: Path, weights: Weights) -> None:
    """Record in a decoding step's `folder` the `weights` that pruned its search."""
    record = {"format_version": storage.NEWEST_VERSION, **weights._asdict()}
    storage.write_text(folder / _SEARCHED, json.dumps(record) + "\n")


def load_search_weights(folder: Path) -> Weights | None:
    """Those that `save_search_weights` left in `folder`. A step of format 1 has none."""
    if not (folder / _SEARCHED).exists():
        return None
    record = json.loads((folder / _SEARCHED).read_bytes())
    return Weights(record["lm"], record["penalty"])
