"""A trained stage is a model: it decodes as its row did, packs, and can be looked into."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import tiny
from scipy.special import logsumexp
from scipy.stats import norm

import senone as api
from senone import pipeline as p
from senone.files import storage
from senone.hmm.likelihood import log_likelihoods
from senone.lang.learnt_variants import with_learnt_variants
from senone.lang.lexicon import Lexicon, Pronunciation
from senone.scoring.trn import read_transcripts
from senone.synthesis import make_synthetic
from senone.training.system import System

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def speech(data):
    return make_synthetic(data, tiny.SPEECH).sets


@pytest.fixture(scope="module")
def recordings(speech, tmp_path_factory):
    """The test speakers as folders."""
    root = tmp_path_factory.mktemp("recordings")
    for u in speech["test"]:
        (root / u.speaker).mkdir(exist_ok=True)
        shutil.copy(u.audio, root / u.speaker / f"{u.id}.wav")
        (root / u.speaker / f"{u.id}.txt").write_text(" ".join(u.words))
    return root


def heard(printed):
    lines = (line.split("\t") for line in printed.splitlines())
    return {name: tuple(words.split()) for name, words in lines}


@pytest.mark.parametrize("stage", ["03_mono", "06_sat", "07_sat-trigram"])
def test_a_stage_and_its_packed_file_repeat_its_row(command, exp, recordings, tmp_path, stage):
    row, folders = read_transcripts(exp / stage / "decode/test.hyp.trn"), list(recordings.iterdir())
    assert heard(command("transcribe", exp / stage, *folders)) == row
    command("pack", exp / stage, "-o", tmp_path / "model")
    shutil.rmtree(exp)
    assert heard(command("transcribe", tmp_path / "model", *folders)) == row


def test_each_file_can_be_taken_alone(command, finished, recordings):
    folder, stage = next(recordings.iterdir()), finished / "06_sat"
    alone = command("transcribe", stage, *sorted(folder.glob("*.wav")), "--times")
    assert command("transcribe", stage, folder, "--each-file", "--times") == alone
    assert command("transcribe", stage, folder, "--times") != alone


def test_a_sibling_that_only_decodes_is_a_model_too(command, exp, data, recordings):
    changes = {"decoding.tune": "no", "decoding.insertion_penalty": "8"}
    p.run(tiny.recipe, exp, data=data, stop=3, changes=changes)
    (stage,) = exp.glob("03_mono+*")
    row = read_transcripts(stage / "decode/test.hyp.trn")
    assert row != read_transcripts(exp / "03_mono/decode/test.hyp.trn")
    assert heard(command("transcribe", stage, *recordings.iterdir())) == row


def test_the_other_commands_take_a_stage(command, finished, recordings, tmp_path):
    stage = finished / "05_lda"
    assert "Aligned 12 utterances" in command("align", stage, recordings, "-o", tmp_path / "a")
    assert "of 40 columns" in command(
        "features", recordings, "--model", stage, "-o", tmp_path / "f"
    )
    assert "hmmdefs" in command("export", finished / "03_mono", "-o", tmp_path / "h")


def test_what_is_not_a_sound_stage_is_refused(command, exp, data, tmp_path):
    with pytest.raises(api.SenoneError, match=r"Name a stage: .*03_mono, .*04_tri"):
        api.load(exp)
    with pytest.raises(api.SenoneError, match="holds no trained system"):
        api.load(exp / "02_features")
    (mine := tmp_path / "notes.txt").write_text("mine")
    assert "is not a model" in command("pack", exp / "04_tri", "-o", mine, status=1)
    listing, words, _, *systems = tiny.recipe.stages
    p.run(p.Recipe(listing, words, p.features(normalise="none"), *systems), exp, data=data, stop=2)
    with pytest.raises(api.SenoneError, match="is stale, as 02_features/mfcc has changed"):
        api.load(exp / "04_tri")


def test_train_follows_a_users_recipe(command, recordings, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from senone import pipeline as p\n"
        "training = p.TrainingSettings(iterations=3, gaussians=100)\n"
        "recipe = p.Recipe(p.data(''), p.lang(), p.features(), p.mono(training, deltas=1))\n"
    )
    options = "--recipe", tmp_path / "mine.py", "--lexicon", "letters", "-o", tmp_path / "model"
    assert re.search(r"\| mono .*\| test", command("train", recordings, *options))
    model = api.load(tmp_path / "model")
    assert model.features(next(recordings.rglob("*.wav"))).shape[1] == 26 and "e" in model.phones


def test_the_state_path_is_that_of_the_phones_in_context(finished, speech):
    model, u = api.load(finished / "04_tri"), speech["test"][0]
    alignment = model.align(u.audio, " ".join(u.words), refine=False)
    assert len(alignment.states) == len(model.features(u.audio))
    checked = 0
    for word in alignment.words:
        phones = [phone for phone in alignment.phones if word.start <= phone.start < word.end]
        for left, phone, right in zip(phones, phones[1:], phones[2:], strict=False):
            start, end = (round((t - 0.0075) / model.frame_shift) for t in (phone.start, phone.end))
            states = [
                model.state(phone.text, n, left=left.text, right=right.text) for n in (1, 2, 3)
            ]
            assert list(dict.fromkeys(alignment.states[start:end])) == states
            checked += 1
    assert checked >= 5


def test_trees_and_gaussians_are_the_models_own(finished, speech):
    model = api.load(finished / "04_tri")
    emissions = storage.load(finished / "04_tri/train/system.npz", System).model.emissions
    leaves = [state for tree in model.trees.values() for state in tree.states]
    assert sorted(leaves) == list(range(emissions.states))
    tree = max(model.trees.values(), key=lambda tree: len(tree.states))
    assert tree.frames == pytest.approx(tree.yes.frames + tree.no.frames) and tree.gain > 0
    assert str(tree).startswith(f"{tree.question}? (") and tree.state is None

    features, mixture = model.features(speech["test"][0].audio), model.gaussians(100)
    densities = norm.logpdf(features[:, None], mixture.means, np.sqrt(mixture.variances)).sum(2)
    expected = log_likelihoods(emissions, features)[:, 100]
    np.testing.assert_allclose(logsumexp(densities, 1, mixture.weights), expected, rtol=1e-4)
    for call, message in (
        (lambda: model.gaussians(10_000), "no state 10000"),
        (lambda: model.state("QQ", 1), "Unknown tree"),
        (lambda: model.state("IH", 1, left="b"), "Unknown value of -1 'b'"),
    ):
        with pytest.raises(api.SenoneError, match=message):
            call()


def test_without_probabilities_a_systems_variants_stay():
    given = Lexicon({"nei": (Pronunciation(("n", "ei"), 0.9),), "a": (Pronunciation(("a",)),)})
    learnt = Lexicon(
        {"nei": (Pronunciation(("l", "ei"), 0.7, 0.2), Pronunciation(("n", "ei"), 0.3))}
    )
    assert with_learnt_variants(given, learnt).entries == given.entries | {
        "nei": (Pronunciation(("n", "ei"), 0.9), Pronunciation(("l", "ei")))
    }


def blocks(page, kind):
    return re.findall(f"```{kind}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S)


def test_the_page_on_models_runs(command, finished, speech, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(finished, "exp/demo")
    shutil.copy(speech["test"][0].audio, "hello.wav")
    Path("hello.txt").write_text(" ".join(speech["test"][0].words))
    said = [command(*line.split()[1:]) for line in blocks("models.md", "sh")[0].splitlines()]
    assert said[0].startswith("hello\t") and said[1].startswith("Wrote sat.senone")
    exec(blocks("models.md", "python")[0], {})
    assert "frames)" in capsys.readouterr().out and Path("state.png").stat().st_size > 5000


def test_the_documented_stage_runs(command, finished, data, recordings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(finished, "exp/durations")
    Path("recordings").symlink_to(recordings)
    code = blocks("your-own-stage.md", "python")[0].replace('"demo"', repr(tiny.__file__))
    Path("durations.py").write_text(code)
    lines = blocks("your-own-stage.md", "sh")[0].splitlines()
    _, status = (command(*line.split()[1:], "--data", data) for line in lines)
    table = Path("exp/durations/05_durations/measure/durations.tsv").read_text().splitlines()
    assert len(table) > 10 and all(0.03 <= float(line.split()[2]) < 0.3 for line in table)
    assert re.search(r"min_count=20/measure +missing\n\n1 step would run", status)
