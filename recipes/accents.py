"""Real variation: a model of native English meets learners, whose variants are then learnt.

The model is ``tri`` of the ``pronunciations`` recipe, so run that to stage 4 first. It is never
trained on the learners' speech. With ``adapt=true``, every system also adapts to each speaker.
"""

from dataclasses import replace

from senone import pipeline as p
from senone.corpus.utterance import Corpus


def without_test_sentences(corpus: Corpus) -> Corpus:
    """Some training speakers read sentences of the test set, which the LM must not see."""
    tested = {utterance.words for utterance in corpus.sets.get("test", ())}
    train = tuple(utterance for utterance in corpus.sets["train"] if utterance.words not in tested)
    return replace(corpus, sets={**corpus.sets, "train": train})


decoding = p.DecodingSettings(beam=140, max_active=2000, lattice_beam=60, lm_weight=18)

recipe = p.Recipe(
    p.data("speechocean762", prepare=without_test_sentences),
    p.lang("cmudict"),
    p.features(),
    p.unchanged("exp/pronunciations/04_tri", decoding),
    p.variation(),
    p.pron_lexicon(decoding=decoding),
    p.pron_model(p.RefinementSettings("sharing"), decoding=decoding),
    p.pron_search(decoding=decoding),
)
