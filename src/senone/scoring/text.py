"""The written side of a recognition task: what systems train on and are scored against."""

from dataclasses import dataclass

from senone.lang.lexicon import Lexicon
from senone.scoring.metric import Metric, Transcripts


@dataclass(frozen=True)
class Text:
    """A corpus's transcripts, with as much of the lexicon as training needs.

    Attributes:
        transcripts: Every set's tokens, spelt as the lexicon spells them.
        training_lexicon: The pronunciations of the training set's tokens.
        phones: The phones of the whole lexicon, which may be more than training sees.
        metrics: The error rates to report. Tuning on dev lowers the first.
        pause: The probability of a pause after a token.
    """

    transcripts: Transcripts
    training_lexicon: Lexicon
    phones: tuple[str, ...]
    metrics: tuple[Metric, ...]
    pause: float = 0.5
