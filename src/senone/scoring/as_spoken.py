"""Labels of the syllables that were really said, for acoustic models to train on.

A model that trains on baseforms learns each variant as one more way to say the baseform. One that
trains on what was said keeps the two sounds apart, and so can hear the variation.
"""

from pathlib import Path

from senone.corpus.importing import keyed_lines
from senone.corpus.utterance import safe_id
from senone.errors import InputError
from senone.files.notes import note
from senone.lang.initials_finals import Romanisation
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.lang.tones import toneless
from senone.scoring.text import Labels


def read_as_spoken(
    path: Path, romanisation: Romanisation, baseforms: Labels, tones: bool
) -> Labels:
    """Read a file of ``ID SYLLABLE...`` lines.

    Args:
        path: The file.
        romanisation: How it spells its syllables.
        baseforms: The training words. An utterance that has no line keeps them.
        tones: Whether Finals keep their tones.
    """
    entries: dict[str, tuple[Pronunciation, ...]] = {}
    spoken, others = {}, []
    for key, (line, text) in keyed_lines(path).items():
        if safe_id(key) not in baseforms.transcripts:
            others.append(key)
            continue
        if not (syllables := romanisation.syllables_in(text)):
            problem = f"{text[:40]!r} is not {romanisation.name}"
            raise InputError(path, problem, "Give an id, and then syllables", line)
        syllables = syllables if tones else tuple(map(toneless, syllables))
        # The slashes keep a syllable apart from a word that is spelt the same.
        spoken[safe_id(key)] = tuple(f"/{syllable}/" for syllable in syllables)
        entries |= {f"/{s}/": (Pronunciation(romanisation.phones_of([s])),) for s in syllables}
    if not spoken:
        remedy = f"Begin each line with an id, such as {next(iter(baseforms.transcripts))}"
        raise InputError(path, "names no training utterance", remedy)
    if others:
        note(f"Lines of {path.name} that name no training utterance are ignored", *others)
    unlabelled = {name: said for name, said in baseforms.transcripts.items() if name not in spoken}
    if unlabelled:
        note(f"Utterances that {path.name} lacks train on their baseforms", *unlabelled)
    words = baseforms.lexicon.restricted({word for said in unlabelled.values() for word in said})
    return Labels(baseforms.transcripts | spoken, Lexicon(words.entries | entries))
