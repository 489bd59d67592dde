from itertools import product

import numpy as np
import pytest
import toy

from senone.decoding.archive import LatticeArchive
from senone.decoding.decoder import Beams, Decoder
from senone.decoding.hypotheses import slf, spell, timed_words, word_numbers
from senone.decoding.lattice import Weights
from senone.hmm.vocabulary import compile_vocabulary
from senone.lang.kneser_ney import estimate
from senone.lang.ngram import END, START

WIDE = Beams(beam=1e4, max_active=50_000, lattice_beam=25.0)
WEIGHTS = Weights(1.5, 0.3)


class Task:
    """Few enough frames that every sentence that fits in them can be tried."""

    def __init__(self, scheme, seed, frames=None, longest=4):
        random = np.random.default_rng(seed)
        self.model = toy.random_model(random, scheme)
        self.vocabulary = compile_vocabulary(toy.LEXICON, scheme)
        self.words = list(toy.LEXICON.entries)
        text = [random.choice(self.words, random.integers(1, 4)).tolist() for _ in range(5)]
        self.bigram, self.trigram = (estimate(text, order, self.words) for order in (2, 3))
        least = sum(min(len(scheme.roots[root].topology), 2) for root, *_ in scheme.pieces([2]))
        self.x = random.normal(0, 2, (frames or longest * least, 2)).astype(np.float32)
        self.longest = longest

    def lattice(self, beams=WIDE):
        decoder = Decoder(self.model, self.vocabulary, self.bigram)
        return next(decoder.decode(self.model.scorer, [self.x], WEIGHTS, beams))

    def exhaustive(self, lm, scores=None):
        """The score of each sentence, the best first."""
        if scores is None:
            scores = toy.plain_log_likelihoods(self.model.emissions, self.x)
        best_of = {}
        for length in range(self.longest + 1):
            for words in product(self.words, repeat=length):
                if (
                    sum(len(toy.LEXICON.entries[w][0].phones) - (w == "ABC") for w in words)
                    > self.longest
                ):
                    continue
                marked = (START, *words, END)
                language = sum(lm.log_probability(w, marked[:i]) for i, w in enumerate(marked) if i)
                best_of[words] = max(
                    toy.plain_score(self.model, self.vocabulary, spoken, scores, np.max)
                    + WEIGHTS.lm * (language + lexical - WEIGHTS.penalty * length)
                    for spoken, lexical in toy.readings(self.vocabulary, words)
                )
        return sorted(best_of.items(), key=lambda pair: -pair[1])

    def said(self, lattice, path):
        return spell(lattice.pronunciation[path], self.vocabulary.words)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("scheme", toy.SCHEMES.values(), ids=toy.SCHEMES)
def test_a_wide_beam_matches_exhaustive_search(scheme, seed):
    task = Task(scheme, seed)
    lattice, (words, score) = task.lattice(), task.exhaustive(task.bigram)[0]
    path = lattice.best_path(WEIGHTS)
    assert task.said(lattice, path) == words
    assert lattice.scores(WEIGHTS)[path].sum() == pytest.approx(score, abs=2e-3)


def test_a_scorer_without_gaussians_matches_exhaustive_search():
    task = Task(toy.SCHEMES["triphones"], 0)
    scorer = toy.LinearScorer(np.random.default_rng(0).normal(size=(6, task.model.scorer.states)))
    task.model = toy.with_scorer(task.model, scorer)
    lattice = task.lattice()
    words, score = task.exhaustive(task.bigram, scorer.log_likelihoods(task.x))[0]
    path = lattice.best_path(WEIGHTS)
    assert task.said(lattice, path) == words
    assert lattice.scores(WEIGHTS)[path].sum() == pytest.approx(score, abs=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_n_best_lists_and_rescoring_match_exhaustive_search(seed):
    task = Task(toy.SCHEMES["triphones"], seed)
    lattice, word_of = task.lattice(), word_numbers(task.vocabulary.words)
    numbers = np.array([task.trigram.index.get(word, -1) for word in task.vocabulary.words])
    for lm, scored in (
        (task.bigram, lattice),
        (task.trigram, lattice.rescored(task.trigram, numbers)),
    ):
        n_best, expected = scored.n_best(WEIGHTS, 3, word_of), task.exhaustive(lm)[:3]
        assert [task.said(scored, path) for _, path in n_best] == [words for words, _ in expected]
        assert [s for s, _ in n_best] == pytest.approx([s for _, s in expected], abs=2e-3)


@pytest.mark.parametrize("scheme", toy.SCHEMES.values(), ids=toy.SCHEMES)
def test_ceilings_prune_no_path_that_the_beam_would_keep(scheme):
    task, beams = Task(scheme, 0, frames=300), Beams(12.0, 500, 4.0)
    decoder = Decoder(task.model, task.vocabulary, task.bigram)
    ceilings = decoder.network.ceilings
    every = product(range(ceilings.first), range(ceilings.first, ceilings.end))
    loosest = ceilings._replace(members=np.array(list(every), np.uint32))
    decoder.network = decoder.network._replace(ceilings=loosest)
    lattices = task.lattice(beams), *decoder.decode(task.model.scorer, [task.x], WEIGHTS, beams)
    tight, loose = (lattice.scores(WEIGHTS)[lattice.best_path(WEIGHTS)] for lattice in lattices)
    assert len(tight) > 5 and tight == pytest.approx(loose, abs=1e-3)


def test_a_word_beam_thins_the_lattice_only_when_narrow():
    task = Task(toy.SCHEMES["triphones"], 0, frames=300)
    none, wide, narrow = (len(task.lattice(Beams(40, 500, 20, w)).source) for w in (None, 60, 3))
    assert none == wide > narrow > 20


def test_posteriors_sum_to_one_in_every_frame():
    task = Task(toy.SCHEMES["triphones"], 0, frames=300)
    lattice = task.lattice(Beams(40.0, 500, 8.0))
    start, end = lattice.frame[lattice.source], lattice.frame[lattice.target]
    frames = np.arange(300)[:, None]
    covered = ((start <= frames) & (frames < end)) @ lattice.posteriors(WEIGHTS)
    np.testing.assert_allclose(covered, 1, atol=1e-6)

    words = task.vocabulary.words
    timed = timed_words(lattice, WEIGHTS, words, word_numbers(words))
    assert all(a.end <= b.start < b.end for a, b in zip(timed, timed[1:], strict=False))
    assert 0 < min(word.confidence for word in timed) < 0.9 < max(w.confidence for w in timed) <= 1


def test_slf_holds_every_arc_with_its_scores():
    task = Task(toy.SCHEMES["triphones"], 1)
    lattice = task.lattice()
    text = slf("'u", lattice, WEIGHTS, task.vocabulary.words, 0.01)
    lines = [dict(field.split("=") for field in line.split()) for line in text.splitlines()]
    header = {key: value for line in lines[:5] for key, value in line.items()}
    assert header["UTTERANCE"] == "\\'u"
    best = {"0": 0.0}
    for arc in (line for line in lines if "J" in line):
        score = float(arc["a"]) + float(header["lmscale"]) * (float(arc["l"]) + float(arc["r"]))
        score += best[arc["S"]] + float(header["wdpenalty"]) * (arc["W"] != "!NULL")
        best[arc["E"]] = max(best.get(arc["E"], -np.inf), score)
    expected = task.exhaustive(task.bigram)[0][1]
    assert best[str(int(header["N"]) - 1)] == pytest.approx(expected, abs=0.01)


def test_too_little_audio_gives_no_words():
    task = Task(toy.SCHEMES["skips"], 0, frames=1)
    lattice = task.lattice()
    assert task.said(lattice, lattice.best_path(WEIGHTS)) == ()


def test_an_archive_gives_back_its_lattices():
    lattices = {f"u{seed}": Task(toy.SCHEMES["triphones"], seed).lattice() for seed in range(2)}
    again = LatticeArchive.of(lattices, (), WEIGHTS).lattices()
    np.testing.assert_equal(
        {name: vars(lattice) for name, lattice in again.items()},
        {name: vars(lattice) for name, lattice in lattices.items()},
    )
