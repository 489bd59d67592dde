import io
import tarfile
import threading
from functools import partial
from hashlib import sha256
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from senone.corpus import download
from senone.corpus.download import fetch_archive, find_an4
from senone.corpus.layouts import read_corpus
from senone.errors import SenoneError

AN4 = {
    "an4-master/etc/an4_train.fileids": b"s/a\n",
    "an4-master/etc/an4_train.transcription": b"YES (a)\n",
    "an4-master/wav/s/a.wav": b"",
}


# What `sha256sum` prints for those files.
LISTING = "".join(
    f"{sha256(data).hexdigest()}  {name.partition('/')[2]}\n" for name, data in AN4.items()
)


@pytest.fixture
def mishaps():
    """What the server does to its next requests: an HTTP status, "hang up" or "cut short"."""
    return []


@pytest.fixture
def served(tmp_path, monkeypatch, mishaps):
    """The path of an archive, and its URL on a loopback server, which stands in for AN4's."""

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            mishap = mishaps.pop(0) if mishaps else None
            if mishap is None:
                super().do_GET()
            elif mishap == "cut short":
                with self.send_head() as file:
                    self.wfile.write(file.read(100))
            elif mishap != "hang up":
                self.send_error(mishap)

    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/an4.tar.gz"
        monkeypatch.setenv("SENONE_AN4_URL", url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("SENONE_CORPORA", raising=False)
        monkeypatch.setattr(download, "AN4_URL", url)
        monkeypatch.setattr(download, "AN4_DIGEST", sha256(LISTING.encode()).hexdigest())
        monkeypatch.setattr(download, "_RETRY_PAUSES", (0, 0))
        yield tmp_path / "an4.tar.gz", url
        server.shutdown()


def pack(path, files):
    """A value of None makes a symbolic link."""
    with tarfile.open(path, "w:gz") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data or b"")
            if data is None:
                member.type, member.linkname = tarfile.SYMTYPE, ".."
            archive.addfile(member, io.BytesIO(data or b""))


def test_an4_is_downloaded_once(served, tmp_path):
    archive, url = served
    pack(archive, AN4)
    root = find_an4(tmp_path / "data")
    assert read_corpus(root).sets["train"][0].words == ("YES",)
    archive.unlink()
    assert find_an4(tmp_path / "data") == fetch_archive(url, root) == root


@pytest.mark.parametrize(
    "change", [{"an4-master/wav/s/a.wav": b"x"}, {"an4-master/etc/an4.dic": b""}]
)
def test_other_files_are_refused(served, tmp_path, change):
    pack(served[0], AN4 | change)
    with pytest.raises(SenoneError, match="(?s)are not those of AN4 at commit.*corpus=DIR"):
        find_an4(tmp_path / "data")
    assert not (tmp_path / "data/an4").exists()


@pytest.mark.parametrize("mishap", [503, 429, "hang up", "cut short"])
def test_a_failure_that_may_pass_gets_three_attempts(served, tmp_path, mishaps, mishap):
    pack(served[0], AN4)
    mishaps += [mishap] * 5
    with pytest.raises(SenoneError):
        find_an4(tmp_path / "data")
    assert len(mishaps) == 2
    assert (find_an4(tmp_path / "data") / "wav/s/a.wav").is_file()


def test_a_refusal_gets_one_attempt(served, tmp_path, mishaps):
    mishaps += [403, 403]
    with pytest.raises(SenoneError, match="403"):
        find_an4(tmp_path / "data")
    assert mishaps == [403]


def test_a_download_from_another_address_is_still_used(served, tmp_path):
    pack(tmp_path / "HEAD.tar.gz", AN4 | {"an4-master/etc/other": b""})
    root = fetch_archive((tmp_path / "HEAD.tar.gz").as_uri(), tmp_path / "data/an4")
    assert find_an4(tmp_path / "data") == root


def test_a_local_copy_comes_first(served, tmp_path, monkeypatch):
    (tmp_path / "an4").mkdir()
    monkeypatch.setenv("SENONE_CORPORA", str(tmp_path))
    assert find_an4(tmp_path / "data") == tmp_path / "an4"


def test_a_failure_says_how_to_supply_the_corpus(served, tmp_path):
    with pytest.raises(SenoneError, match="(?s)404.*corpus=DIR.*--corpus.*SENONE_CORPORA"):
        find_an4(tmp_path / "data")


@pytest.mark.parametrize("keep", [0, 60, -4])
def test_a_broken_download_leaves_nothing(served, tmp_path, keep):
    archive, url = served
    pack(archive, AN4)
    archive.write_bytes(archive.read_bytes()[:keep])
    with pytest.raises(SenoneError, match="not a whole"):
        fetch_archive(url, tmp_path / "data/an4")
    assert not [path for path in (tmp_path / "data").iterdir() if path.suffix != ".lock"]


@pytest.mark.parametrize("name, data", [("../../out", b"x"), ("{}/out", b"x"), ("link", None)])
def test_nothing_is_written_outside(served, tmp_path, name, data):
    archive, url = served
    pack(archive, AN4 | {name.format(tmp_path): data})
    with pytest.raises(SenoneError, match="not safe"):
        fetch_archive(url, tmp_path / "data/an4")
    assert not list(tmp_path.rglob("out")) and not (tmp_path / "data/an4").exists()


def test_the_users_files_are_left_alone(served, tmp_path):
    archive, url = served
    pack(archive, AN4)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/notes").write_text("keep")
    with pytest.raises(SenoneError, match="in the way"):
        fetch_archive(url, tmp_path / "mine")
    assert (tmp_path / "mine/notes").read_text() == "keep"
