"""The Gantt page, in a real browser."""

import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
NAMES = [
    "</script><script>window.ran=1</script>",
    "<img src=x onerror=window.ran=1>",
    "%{x} &lt; $a$",
]
MACHINES = ["<b>Saw</b>", "<a href=x>CNC</a>"]
PROBE = """<script>setTimeout(async () => {
    const chart = document.getElementById("gantt");
    const texts = name => [...chart.querySelectorAll(name)].map(own => own.textContent);
    const width = () => chart.querySelector(".point path").getBBox().width;
    const found = {machines: texts(".ytick text"), legend: texts(".legendtext"), hovers: []};
    for (const curveNumber of [0, 1, 2]) {
        Plotly.Fx.hover(chart, [{curveNumber, pointNumber: 0}]);
        await new Promise(done => setTimeout(done, 200));
        found.hovers.push(texts(".hovertext tspan.line"));
    }
    const before = width();
    await Plotly.relayout(chart, {"xaxis.range": ["2027-03-22 06:00", "2027-03-22 14:00"]});
    found.zoom = width() / before, found.ran = window.ran ?? 0;
    found.fetched = performance.getEntriesByType("resource").map(own => own.name);
    document.body.innerHTML = "<pre></pre>";
    document.querySelector("pre").textContent = JSON.stringify(found);
}, 200)</script>"""


@pytest.fixture
def page(cli):
    shop = {"times": [[3, 9], [4, 5], [2, 7]], "job_names": NAMES, "machine_names": MACHINES}
    shop |= {"families": NAMES, "changeovers": [[0, 1, 1], [1, 0, 1], [1, 1, 0]], "name": NAMES[0]}
    Path("shop.json").write_text(json.dumps(shop))
    clock = "--unit", "h", "--start", "2027-03-22 06:00", "--shifts", "6-14"
    assert cli("solve", "shop.json", *clock, "--gantt", "plan.html")[0] == 0
    return Path("plan.html").resolve()


def test_no_name_is_markup(page):
    text = page.read_text("utf-8")
    assert [name for name in (*NAMES[:2], *MACHINES) if name in text] == []
    assert "<script src" not in text[:2000] + text[-9000:]


@pytest.mark.slow
@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_it_draws_zooms_and_shows_details_offline(page, tmp_path):
    page.write_text(page.read_text("utf-8") + PROBE, "utf-8")
    flags = ["--headless", "--no-sandbox", "--dump-dom", "--virtual-time-budget=5000"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'browser'}"]
    dump = subprocess.run([BROWSER, *flags, page.as_uri()], capture_output=True, timeout=100).stdout
    found = json.loads(html.unescape(re.search("<pre>(.*)</pre>", dump.decode())[1]))
    assert (sorted(found["machines"]), found["ran"], found["fetched"]) == (sorted(MACHINES), 0, [])
    assert sorted(found["legend"]) == sorted([*NAMES, "set-up", "closed"])
    assert sorted(lines[0] for lines in found["hovers"]) == sorted(f"job: {name}" for name in NAMES)
    assert found["zoom"] > 2
