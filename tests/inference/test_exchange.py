import re

import kaldi_native_io
import numpy as np
import pytest
import tiny
from scipy.special import logsumexp

from senone import pipeline as p
from senone.files import storage
from senone.hmm.likelihood import log_likelihoods
from senone.training.system import System


@pytest.mark.parametrize(
    ("form", "source"), [("ark", "feats.scp"), ("ark", "feats.ark"), ("htk", "")]
)
def test_features_that_go_out_and_come_back_change_nothing(
    senone, speech, exp, data, tmp_path, form, source
):
    senone("features", speech.lexicon.parents[1], "-o", tmp_path / "f", "--format", form)
    p.run(
        tiny.recipe, exp, data=data, stop=2, changes={"features_from": str(tmp_path / "f" / source)}
    )
    ours, imported = (path.read_bytes() for path in exp.glob("02*/mfcc/test.f32"))
    assert ours == imported
    if form == "ark":
        with kaldi_native_io.SequentialFloatMatrixReader(f"scp:{tmp_path}/f/feats.scp") as reader:
            assert {matrix.shape[1] for _, matrix in reader} == {13}


def test_the_mmf_scores_a_triphone_as_the_model_does(senone, finished, tmp_path):
    senone("export", finished / "04_tri", "-o", tmp_path)
    text = (tmp_path / "hmmdefs").read_text()
    tied = {
        row[0]: row[-1] for row in map(str.split, (tmp_path / "tiedlist").read_text().splitlines())
    }
    assert set(tied.values()) == set(re.findall(r'~h "(.*)"', text))
    assert re.search(r"^CAT \S+ K_B AE_I T_E$", (tmp_path / "dict").read_text(), re.M)

    model = storage.load(finished / "04_tri/train/system.npz", System).model
    unit = [*map(model.scheme.phones.index, ("AH", "DH", "K")), 2]
    senones, x = model.senones(np.array([unit]))[0, :3], np.linspace(-1, 1, 39, dtype=np.float32)
    hmm = text.split(f'~h "{tied["DH_B-AH_E+K_B"]}"\n')[1].split("<ENDHMM>")[0]
    for name, senone_number in zip(re.findall(r'~s "(.*)"', hmm), senones, strict=True):
        state, scores = text.split(f'~s "{name}"\n<NUMMIXES>')[1].split("~")[0], []
        for block in state.split("<MIXTURE>")[1:]:
            head, _, mean, _, variance, constant = block.strip().splitlines()
            mean, variance = np.float64(mean.split()), np.float64(variance.split())
            distance = float(constant.split()[1]) + ((x - mean) ** 2 / variance).sum()
            scores.append(np.log(float(head.split()[1])) - distance / 2)
        expected = log_likelihoods(model.emissions, x[None])[0, senone_number]
        assert logsumexp(scores) == pytest.approx(expected, abs=1e-3)
    moves = np.float64(hmm.split("<TRANSP> 5")[1].split()).reshape(5, 5)
    np.testing.assert_allclose(moves.sum(axis=1), [1, 1, 1, 1, 0], atol=1e-5)
