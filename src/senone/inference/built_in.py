"""Writing the built-in model. ``make english`` trains it, and then runs this module:

    python -m senone.inference.built_in STAGE

It is an ordinary model file that has been made small. Its numbers have 16 bits, its n-gram models
are pruned, and it takes all but its training words from the installed CMUdict.
"""

import sys
from dataclasses import replace
from pathlib import Path

from senone.files import storage
from senone.inference.bundle import Bundle
from senone.inference.english import ENGLISH
from senone.inference.stage_model import stage_bundle
from senone.lang.letter_to_sound import LetterToSound
from senone.lang.pruning import pruned

_WORD_BIGRAMS, _LETTER_NGRAMS = 190_000, 90_000
_TELEPHONE_RATE = 8000


def made_small(bundle: Bundle) -> Bundle:
    """The `bundle` of the last stage of the ``english`` recipe, in the form that is shipped."""
    rules = LetterToSound.learn(bundle.lexicon)
    return replace(
        bundle,
        analysis=replace(bundle.analysis, lowest_rate=_TELEPHONE_RATE),
        others=bundle.others[:0],
        with_cmudict=True,
        guesser=replace(rules, model=pruned(rules.model, _LETTER_NGRAMS)),
        lm=pruned(bundle.task.lm, _WORD_BIGRAMS),
        decoding=None,
    )


if __name__ == "__main__":
    storage.save(ENGLISH, made_small(stage_bundle(Path(sys.argv[1]))), halved=True)
