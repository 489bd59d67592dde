"""The written side of a recognition task: what systems train on and are scored against."""

from dataclasses import dataclass, field

from senone.files.storage import SINCE_2
from senone.lang.lexicon import Lexicon
from senone.scoring.metric import Metric, Transcripts


@dataclass(frozen=True)
class Labels:
    """What acoustic models train on: tokens by training utterance, and their `lexicon`."""

    transcripts: dict[str, tuple[str, ...]]
    lexicon: Lexicon


@dataclass(frozen=True)
class Text:
    """A corpus's transcripts, with as much of the lexicon as training needs.

    Attributes:
        transcripts: Every set's tokens, spelt as the lexicon spells them.
        training_lexicon: The pronunciations of the training set's tokens.
        phones: The phones of the whole lexicon, which may be more than training sees.
        metrics: The error rates to report. Tuning on dev lowers the first.
        pause: The probability of a pause after a token.
        as_spoken: What the training speakers really said, if models are to train on that.
    """

    transcripts: Transcripts
    training_lexicon: Lexicon
    phones: tuple[str, ...]
    metrics: tuple[Metric, ...]
    pause: float = 0.5
    as_spoken: Labels | None = field(default=None, metadata=SINCE_2)

    @property
    def baseforms(self) -> Labels:
        """The training words, as the lexicon pronounces them."""
        return Labels(self.transcripts["train"], self.training_lexicon)
