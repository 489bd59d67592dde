"""The stages `mmi` and `nnet`, from training through a kill to a packed model."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import tiny

import senone
from senone import pipeline as p
from senone.corpus.utterance import Corpus
from senone.files import storage
from senone.training import loop

torch = pytest.importorskip("torch")

from senone.neural import descent, epochs, hybrid_training  # noqa: E402
from senone.neural.time_delay import TimeDelayStack  # noqa: E402

NETWORK = p.NetworkSettings(width=48, layers=2, epochs=24, learning_rate=0.02)
RECIPE = p.Recipe(
    *tiny.recipe.stages,
    p.mmi(p.MmiSettings(3), tiny.decoding),
    p.nnet(NETWORK, tiny.decoding, sequence=p.SequenceSettings(epochs=6)),
)


@pytest.fixture(scope="module")
def trained(finished, data, tmp_path_factory):
    exp = shutil.copytree(finished, tmp_path_factory.mktemp("hybrid") / "exp")
    return exp, p.run(RECIPE, exp, data=data, jobs=2)


def test_both_recognise_about_as_well_as_the_system_that_they_start_from(trained):
    rates = {row["system"]: row["error_rate"] for row in trained[1] if row["set"] == "test"}
    assert max(rates["mmi"], rates["nnet"]) < rates["sat"] + 4, rates


@pytest.mark.parametrize(
    ("number", "module", "function", "calls"),
    [(8, loop, "total", 2), (9, descent, "descend", 25), (9, hybrid_training, "sequence_loss", 48)],
    ids=["mmi", "nnet", "sequence"],
)
def test_a_kill_resumes_to_the_same_model_with_another_job_count(
    trained, data, tmp_path, monkeypatch, number, module, function, calls
):
    exp = shutil.copytree(trained[0], tmp_path / "exp")
    (model,) = exp.glob(f"0{number}_*/train/system.npz")
    whole, real, made = model.read_bytes(), getattr(module, function), []
    shutil.rmtree(model.parents[1])

    def killed_once(*arguments):
        made.append(1)
        if len(made) == calls + 1:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(epochs, "_STEPS_PER_CHECKPOINT", 10)
    monkeypatch.setattr(module, function, killed_once)
    with pytest.raises(KeyboardInterrupt):
        p.run(RECIPE, exp, data=data, jobs=1, stop=number)
    p.run(RECIPE, exp, data=data, jobs=1, stop=number)
    assert "resuming after" in (model.parents[1] / "log.txt").read_text()
    assert model.read_bytes() == whole


WITHOUT_TORCH = """
import sys
sys.modules["torch"] = None
import senone
model, audio, text = senone.load(sys.argv[1]), *sys.argv[2:]
print(model.transcribe(audio).text)
print(*(word.text for word in model.align(audio, text).words))
"""


def test_a_packed_hybrid_aligns_and_transcribes_without_torch(trained, tmp_path):
    exp, file = trained[0], tmp_path / "hybrid.senone"
    senone.load(exp / "09_nnet").save(file)
    said = storage.load(exp / "00_data/corpus/corpus.npz", Corpus).sets["train"][0]
    command = [sys.executable, "-c", WITHOUT_TORCH, file, said.audio, " ".join(said.words)]
    heard, aligned = subprocess.check_output(command, text=True).upper().splitlines()
    assert aligned == " ".join(said.words).upper()
    assert len(set(heard.split()) & set(aligned.split())) >= 0.8 * len(set(said.words))


def test_numpy_computes_what_torch_trained():
    with descent.seeded(0):
        stack = TimeDelayStack(p.NetworkSettings(width=9), 4, np.log(np.full(5, 0.2)))
        for parameter in stack.parameters():
            torch.nn.init.normal_(parameter, std=0.3)
        frames = torch.randn(30, 4)
    network = stack.exported(np.zeros(4, "f4"), np.ones(4, "f4"))
    logits = network.bottleneck(frames.numpy()) @ network.output + network.output_bias
    padded = torch.cat([frames[:1], frames, frames[-1:]])[None]
    for place in range(3):
        assert logits[place::3] == pytest.approx(stack(padded, place)[0].detach().numpy(), abs=1e-4)
