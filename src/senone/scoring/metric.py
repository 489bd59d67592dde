"""What an error rate counts: words, or the characters, syllables or phones that spell them."""

from collections.abc import Iterable
from dataclasses import dataclass

Transcripts = dict[str, dict[str, tuple[str, ...]]]
"""Tokens by set and utterance, as in ``transcripts["dev"][utterance_id]``."""


@dataclass(frozen=True)
class Metric:
    """One error rate of a task.

    Attributes:
        name: Its name in the results, such as ``wer`` or ``cer``.
        references: What was said, in the units that are scored.
        spelling: The scored units of each recognised token, such as a word's characters. A token
            that is not listed is scored as itself.
    """

    name: str
    references: Transcripts
    spelling: dict[str, tuple[str, ...]]

    @classmethod
    def of(
        cls, name: str, transcripts: Transcripts, spelling: dict[str, tuple[str, ...]] | None = None
    ) -> "Metric":
        """The metric `name`, whose references are the `transcripts` rewritten by `spelling`."""
        spell = cls(name, {}, spelling or {}).spell
        references = {
            set_name: {utterance: spell(tokens) for utterance, tokens in utterances.items()}
            for set_name, utterances in transcripts.items()
        }
        return cls(name, references, spelling or {})

    def spell(self, tokens: Iterable[str]) -> tuple[str, ...]:
        """Rewrite recognised `tokens` in the units that are scored."""
        return tuple(unit for token in tokens for unit in self.spelling.get(token, (token,)))
