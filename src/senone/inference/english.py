"""Where the built-in model lies, and the letter-to-sound rules that it lends to other models."""

from pathlib import Path

from senone.files import storage
from senone.lang.letter_to_sound import LetterToSound
from senone.lang.lexicon import Lexicon
from senone.lang.lexicon_file import cmudict_lexicon

ENGLISH = Path(__file__).parents[1] / "models" / "english.senone"

_FEWEST_WORDS = 100_000  # a smaller lexicon cannot be CMUdict, and is quick to learn from
_SAME_SHARE = 0.98


def rules_for(lexicon: Lexicon) -> LetterToSound:
    """The letter-to-sound rules of `lexicon`. Those of CMUdict are stored, and need no learning."""
    if len(lexicon.entries) > _FEWEST_WORDS and ENGLISH.exists():
        cmudict = cmudict_lexicon().entries
        same = sum(said == cmudict.get(word) for word, said in lexicon.entries.items())
        if same > _SAME_SHARE * len(lexicon.entries):
            return storage.load(ENGLISH, LetterToSound, "Install senone again", part=("guesser",))
    return LetterToSound.learn(lexicon)
