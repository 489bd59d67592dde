"""Starting from a trained model: another language, long recordings, and new channels."""

import shutil

import numpy as np
import pytest
import soundfile

import senone
from senone.inference.comparison import compare_folders
from senone.inference.english import ENGLISH
from senone.inference.model_file import load_bundle
from senone.inference.other_phones import with_borrowed_phones
from senone.scoring.error_rate import count_errors
from senone.training.relabel import relabelled


def test_the_built_in_model_is_under_its_limit():
    assert ENGLISH.stat().st_size < 12_000_000


def test_field_recordings_come_near_peoples_boundaries(command, corpora, tmp_path):
    """Five of VoxAngeles's languages, where they measure 16.0 ms and 78%."""
    root = corpora / "voxangeles"
    for language in "ace", "ajp", "bem", "ces", "eus":
        shutil.copytree(root / "speech" / language, tmp_path / "in" / language)
    command("train", "in", "--lexicon", root / "lexicon.txt", "-o", "m", cwd=tmp_path)
    command("align", "m", "in", "-o", "out", cwd=tmp_path)
    errors = compare_folders(root / "people", tmp_path / "out")[0].errors
    print(errors.mean, errors.within(0.02))
    assert errors.mean < 0.019 and errors.within(0.02) > 0.74
    assert "ɲ\tNG" in (tmp_path / "m.phone-map.txt").read_text("utf-8")
    shown = command("compare", root / "people", "out", cwd=tmp_path)
    assert f"mean error: {1000 * errors.mean:.1f} ms" in shown


def test_a_relabelled_system_scores_as_the_old_one_did(model):
    old = load_bundle(model[0]).system
    renamed = {f"x{phone}": (phone,) for phone in old.model.scheme.phones[2:]}
    new = relabelled(old, renamed).model
    random = np.random.default_rng(0)
    frames = random.normal(size=(20, old.front_end.dimension))
    units = np.column_stack([random.integers(2, 41, (50, 3)), random.integers(0, 4, 50)])
    before, after = (
        m.scorer.log_likelihoods(frames)[:, m.senones(units)[:, :3]] for m in (old.model, new)
    )
    np.testing.assert_allclose(after, before, rtol=1e-5)


def test_a_rare_phone_takes_its_nearest_neighbours_states(model):
    bundle = load_bundle(model[0])
    tokens = dict.fromkeys(bundle.system.model.scheme.phones, 100) | {"ZH": 1}
    borrowed, lenders = with_borrowed_phones(bundle, tokens)
    assert lenders == {"ZH": "Z"}
    loaded = senone.Model(borrowed)
    own, lent = (loaded.gaussians(loaded.state(p, 2, left="AA", right="IY")) for p in ("ZH", "Z"))
    np.testing.assert_array_equal(own.means, lent.means)


def test_training_on_long_recordings_gives_the_sentences_times(command, model, tmp_path):
    corpus, truth = model[1], {}
    for speaker in sorted({u.speaker for u in corpus.sets["train"]})[:3]:
        spoken = [u for u in corpus.sets["train"] if u.speaker == speaker]
        parts = [soundfile.read(u.audio)[0] for u in spoken]
        offsets = np.cumsum([0, *map(len, parts)]) / 16_000
        truth[speaker] = [
            at + w.start for u, at in zip(spoken, offsets, strict=False) for w in u.word_labels
        ]
        (tmp_path / speaker).mkdir()
        soundfile.write(
            tmp_path / speaker / "all.wav", np.concatenate([*parts, np.zeros(160_000)]), 16_000
        )
        (tmp_path / speaker / "all.txt").write_text(" ".join(w for u in spoken for w in u.words))
    command("train", tmp_path, "--lexicon", corpus.lexicon, "-o", tmp_path / "m")
    assert (tmp_path / "m.skipped.txt").read_text().count("silence") == 3
    trained = senone.load(tmp_path / "m")
    for speaker, starts in truth.items():
        found = trained.align(
            tmp_path / speaker / "all.wav", (tmp_path / speaker / "all.txt").read_text()
        )
        assert np.mean(np.abs([w.start for w in found.words] - np.array(starts)) < 0.1) > 0.97


def test_a_training_that_fails_says_so_and_writes_nothing(command, model, folder_of, tmp_path):
    corpus = folder_of(tmp_path / "in", model[1].sets["test"][:4])
    for path in sorted(corpus.rglob("*.txt"))[:3]:
        path.write_text(" ".join([path.read_text()] * 20))
    said = command("train", corpus, "-o", tmp_path / "m", status=1)
    assert "3 of 4 utterances do not fit" in said and not (tmp_path / "m").exists()


def test_phones_that_tell_no_sounds_train_from_nothing(command, model, folder_of, tmp_path):
    corpus = folder_of(tmp_path / "in", model[1].sets["test"][:10])
    entries = (line.split() for line in model[1].lexicon.read_text().splitlines())
    coded = (
        f"{word} {' '.join(f'p{sum(map(ord, p))}' for p in phones)}\n" for word, *phones in entries
    )
    (corpus / "lexicon.txt").write_text("".join(coded))
    assert "training from nothing" in command("train", corpus, "-o", tmp_path / "m")
    assert "--from none" in command(
        "train", corpus, "--from", "english", "-o", tmp_path / "n", status=1
    )


@pytest.mark.parametrize("options", [(), ("--no-fmllr",)])
def test_adapting_helps_on_new_speakers_of_that_kind(command, model, folder_of, tmp_path, options):
    """The built-in model has never heard a synthetic voice."""
    corpus = model[1]
    command(
        "adapt",
        "english",
        folder_of(tmp_path / "in", corpus.sets["dev"]),
        "-o",
        tmp_path / "m",
        *options,
    )

    def errors(name):
        loaded = senone.load(name)
        heard = ((u, loaded.transcribe(u.audio).text.split()) for u in corpus.sets["test"][::12])
        return sum(count_errors([w.lower() for w in u.words], words).errors for u, words in heard)

    before, after = errors("english"), errors(tmp_path / "m")
    print(before, after)
    assert after < 0.75 * before
