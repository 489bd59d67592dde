import os
import shutil
import subprocess

import numpy as np
import pytest
import soundfile
import tiny
from selenium import webdriver
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from senone.files import storage
from senone.reports.page import write_report
from senone.synthesis import make_synthetic
from senone.training.system import System

HOSTILE = "</script><img/src=x/onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs a browser: apt-get install chromium chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync" + " no-sandbox" * (os.geteuid() == 0)
    for flag in flags.split():
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield session


def test_the_page_works_in_a_browser(browser, exp):
    reference = exp / "03_mono/decode/test.ref.trn"
    text = reference.read_text()
    reference.write_text(HOSTILE + " " + text[len(HOSTILE) + 1 :])  # the same size, so still whole
    browser.get(write_report(exp).as_uri())

    def find(selector):
        return browser.find_elements("css selector", selector)

    assert len(find("#results tbody tr")) == 5
    assert browser.execute_script("return document.getElementById('curves').naturalWidth") > 0
    assert HOSTILE in find("#worst")[0].text
    assert len(find("img")) == 1 and not browser.get_log("browser")

    Select(find("#system")[0]).select_by_visible_text("tri")
    model = storage.load(exp / "04_tri/train/system.npz", System).model
    random, reached = np.random.default_rng(0), set()
    root = model.scheme.phones.index("AH")
    Select(find("#root")[0]).select_by_index(root)
    for _ in range(8):
        context = [int(random.integers(len(a.values))) for a in model.scheme.attributes]
        for select, value in zip(find("#context select"), context, strict=True):
            Select(select).select_by_index(value)
        senones = model.senones(np.array([[root, *context]]))[0, :3]
        assert find("#reached")[0].text == "Tied states: " + ", ".join(map(str, senones))
        reached.add(tuple(senones))
    assert len(reached) > 1

    summary, before = find("#trees > details > summary")[0], find("#trees")[0].text
    assert "gain" in summary.text and "frames" in summary.text
    summary.click()
    assert len(find("#trees")[0].text) < len(before)


def test_the_alignment_page_shows_and_plays_the_worst_first(browser, command, data, tmp_path):
    (tmp_path / "in").mkdir()
    for number, u in enumerate(make_synthetic(data, tiny.SPEECH).sets["test"][:3]):
        samples = soundfile.read(u.audio)[0]
        wrong = f"extraordinary{HOSTILE} international " * (number == 1)
        soundfile.write(tmp_path / f"in/{number}<b>.wav", samples, 16_000)
        text = " ".join(u.words[:3]) + f" {wrong}" + " ".join(u.words[3:])
        (tmp_path / f"in/{number}<b>.txt").write_text(text)
    command("align", "english", tmp_path / "in", "-o", tmp_path, "--report")
    browser.get((tmp_path / "report.html").as_uri())

    first, *others = browser.find_elements("css selector", "section")
    assert others and "1<b>.wav" in first.text
    assert len(browser.find_elements("css selector", "img, b")) == 1 + len(others)
    picture, audio = (first.find_element("css selector", tag) for tag in ("img", "audio"))
    assert picture.get_property("naturalWidth") > 300
    assert len(first.find_elements("css selector", ".tier span")) > 5
    first.find_element("css selector", "button").click()
    WebDriverWait(browser, 20).until(lambda _: audio.get_property("currentTime") > 0.1)
    assert not browser.get_log("browser")


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz: apt-get install graphviz")
def test_graphviz_draws_every_node(senone, exp):
    senone("report", exp, "--dot")
    drawn = subprocess.check_output(["dot", "-Tplain", exp / "04_tri/trees.dot"], text=True)
    forest = storage.load(exp / "04_tri/train/system.npz", System).model.forest
    assert drawn.count("\nnode ") == len(forest.question)
