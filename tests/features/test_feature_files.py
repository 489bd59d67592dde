"""Kaldi's and HTK's files, against kaldi-native-io, which is Kaldi's own code for them."""

import pickle
import struct

import kaldi_native_io as kaldi
import numpy as np
import pytest

from senone.errors import InputError
from senone.features.exchange import feature_files, feature_loaders
from senone.features.htk_parameters import htk_bytes, read_htk_features
from senone.features.kaldi_archive import write_ark

X = np.random.default_rng(0).normal(size=(40, 3)).astype(np.float32)
MATRICES = {"a": X, "b": 5 * X[:9] + 1, "one-row": X[:1]}
METHOD = kaldi.CompressionMethod
FORMS = {
    b"\0BFM ": (kaldi.FloatMatrixWriter, "ark", np.float32, ()),
    b"\0BDM ": (kaldi.DoubleMatrixWriter, "ark", np.float64, ()),
    b"\0BCM ": (kaldi.CompressedMatrixWriter, "ark", np.float32, (METHOD.kSpeechFeature,)),
    b"\0BCM2": (kaldi.CompressedMatrixWriter, "ark", np.float32, (METHOD.kTwoByteAuto,)),
    b"\0BCM3": (kaldi.CompressedMatrixWriter, "ark", np.float32, (METHOD.kOneByteAuto,)),
    b" [\n": (kaldi.FloatMatrixWriter, "ark,t", np.float32, ()),
}


def write_with_kaldi(folder, mark):
    writer_type, options, dtype, method = FORMS[mark]
    ark, scp = folder / "f.ark", folder / "f.scp"
    with writer_type(f"{options},scp:{ark},{scp}") as writer:
        for name, matrix in MATRICES.items():
            writer.write(name, matrix.astype(dtype), *method)
    assert ark.read_bytes().startswith(b"a " + mark)
    return ark, scp


@pytest.mark.parametrize("mark", FORMS)
def test_each_form_is_read_as_kaldi_reads_it(tmp_path, mark):
    ark, scp = write_with_kaldi(tmp_path, mark)
    with kaldi.SequentialFloatMatrixReader(f"ark:{ark}") as reader:
        expected = {name: matrix.copy() for name, matrix in reader}
    for source in ark, scp:
        loaders = feature_loaders(source)
        assert list(loaders) == list(MATRICES)
        for name, load in loaders.items():
            assert load().dtype == np.float32
            np.testing.assert_allclose(load(), expected[name], atol=4e-6)


@pytest.mark.parametrize("mark", FORMS)
def test_an_archive_that_is_cut_short_is_refused(tmp_path, mark):
    ark, _ = write_with_kaldi(tmp_path, mark)
    ark.write_bytes(ark.read_bytes()[:-3])
    with pytest.raises(InputError, match="f.ark: has no feature matrix at byte .*cut short"):
        feature_loaders(ark)


def test_we_write_the_bytes_that_kaldi_writes(tmp_path):
    ark, scp = write_with_kaldi(tmp_path, b"\0BFM ")
    with (tmp_path / "ours.ark").open("wb") as file:
        lines = [f"{name} {ark}:{write_ark(file, name, x)}" for name, x in MATRICES.items()]
    assert (tmp_path / "ours.ark").read_bytes() == ark.read_bytes()
    assert lines == scp.read_text().splitlines()


def test_an_archive_runs_no_code(tmp_path):
    (tmp_path / "p.ark").write_bytes(b"a PKL" + pickle.dumps(np.zeros((2, 2))))
    (tmp_path / "p.scp").write_text("a touch ran |\n")
    for name in "p.ark", "p.scp":
        with pytest.raises(InputError):
            feature_loaders(tmp_path / name)


def test_a_list_depends_on_its_archives_wherever_they_lie(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    ark, scp = write_with_kaldi(tmp_path / "elsewhere", b"\0BFM ")
    scp = scp.rename(tmp_path / "f.scp")
    assert feature_files(scp) == [scp, ark] and feature_files(ark) == [ark]
    ark.unlink()
    with pytest.raises(
        InputError, match="f.scp:1: points at the archive .*f.ark, which is missing"
    ):
        feature_files(scp)


def test_htk_files_are_known_by_their_paths(tmp_path):
    paths = [tmp_path / "ann/SX1.mfc", tmp_path / "bob/SX1.mfc"]
    for shift, path in enumerate(paths):
        path.parent.mkdir()
        path.write_bytes(htk_bytes(X + shift, 0.01))
        path.with_suffix(".txt").touch()
    loaders = feature_loaders(tmp_path)
    assert list(loaders) == ["ann/SX1", "bob/SX1"] and feature_files(tmp_path) == paths
    np.testing.assert_array_equal(loaders["bob/SX1"](), X + 1)
    (tmp_path / "bob/SX1.plp").touch()
    with pytest.raises(InputError, match="bob/SX1 twice, in SX1.mfc and SX1.plp"):
        feature_loaders(tmp_path)


def test_a_compressed_htk_file_is_read(tmp_path):
    scale, bias = 2 * 32767 / np.ptp(X, axis=0), 32767 * (X.max(0) + X.min(0)) / np.ptp(X, axis=0)
    header = struct.pack(">iihh", len(X) + 4, 100_000, 6, 6 | 0o2000)
    packed = np.rint(scale * X - bias).astype(">i2")
    (tmp_path / "c.mfc").write_bytes(
        header + np.array([scale, bias], ">f4").tobytes() + packed.tobytes()
    )
    np.testing.assert_allclose(read_htk_features(tmp_path / "c.mfc"), X, atol=1e-3)
