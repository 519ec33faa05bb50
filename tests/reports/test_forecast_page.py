import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from mcq import forecast, save_forecast

NAME = '<img src=x onerror="alert(1)"> & co'
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
)
# The page allows no script, so another page frames it at a phone's width and measures it.
PROBE = """<!DOCTYPE html><iframe src="report.html" width="400"></iframe><pre></pre><script>
window.onload = () => {
  const page = frames[0].document, all = (what) => [...page.querySelectorAll(what)];
  const folded = all("#league details")[1].querySelector("table");
  const hidden = !folded.checkVisibility();
  all("#league summary")[1].click();
  document.querySelector("pre").textContent = JSON.stringify({
    title: page.querySelector("h1").innerText,
    sections: all("section").map((each) => each.id),
    images: all("img").map((each) => each.naturalWidth > 0 && each.width > 200),
    verdict: all("#verdict details[open] li").map((each) => each.innerText),
    rows: folded.tBodies[0].rows.length,
    unfolds: hidden && folded.checkVisibility(),
    overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
  });
};
</script>"""


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    values = np.random.default_rng(0).standard_normal((60, 2))
    dates = pd.date_range("2000", periods=60, freq="QS")
    data = pd.DataFrame(values, dates, [NAME, "<script>x</script>"])
    result, folder = forecast(data, NAME, [1, 2], below=0), tmp_path_factory.mktemp("report")
    save_forecast(result, folder)
    return result, folder


def test_the_page_needs_nothing_else_and_names_stay_text(saved):
    page = (saved[1] / "report.html").read_text("utf-8")
    assert "<script" not in page and "<img src=x" not in page and html.escape(NAME) in page
    assert set(re.findall(r'(?:src|href)="(\w*)', page)) == {"data"}


def test_a_browser_shows_the_whole_page(saved):
    browser = next(filter(None, map(shutil.which, BROWSERS)), None)
    if browser is None:
        pytest.skip("needs Chromium or Chrome on PATH")
    result, folder = saved
    (folder / "probe.html").write_text(PROBE)
    command = [browser, *FLAGS.split(), f"--user-data-dir={folder / 'profile'}"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command.append((folder / "probe.html").as_uri())
    dump = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=True)
    assert json.loads(html.unescape(re.search("<pre>(.*)</pre>", dump.stdout)[1])) == {
        "title": f"Forecast of {NAME}",
        "sections": ["verdict", "fan", "density", "drivers", "calibration", "league", "notes"],
        "images": [True] * 6,
        "verdict": result.verdict[1],
        "rows": 3,
        "unfolds": True,
        "overflows": False,
    }
