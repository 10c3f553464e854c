"""The pages in headless Chromium."""

import shutil
from pathlib import Path

import pytest

from tests.sim.support import call

HOSTILE = "</script><b>x $\\frac{"
QUICK = ("--set", "stream.limit=20000")


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path)
        yield launched
        launched.close()


@pytest.fixture
def show(browser):
    """Writes a command's report and opens it. The page must load nothing, and log nothing."""
    page, complaints = browser.new_page(offline=True), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.message))
    page.on("request", lambda r: r.url.endswith("/report.html") or complaints.append(r.url))

    def show(*arguments, status=0):
        call(*arguments, "--report", "report.html", status=status)
        page.goto(Path("report.html").absolute().as_uri())
        return page

    yield show
    page.close()
    assert complaints == []


@pytest.mark.slow
def test_the_slider_plays_the_broadcast_the_faults_and_the_merges(show):
    page = show("run", "crashes", *QUICK, "--set", "network.loss=0.2")
    assert page.locator("main > *").first.inner_text().startswith("Identical: all 3 runs")
    assert len(set(page.locator(".trees code").all_inner_texts())) == 1
    assert page.locator(".trees .crashed").count() == 3 * 4
    assert page.locator(".flights .lost").count() > 0

    trees, pictures, seen = page.locator(".trees"), set(), set()
    for stop in range(0, 1001, 100):
        page.locator("#time").fill(str(stop))
        pictures.add(trees.screenshot())
        seen.update(
            trees.locator("circle, .flights path").evaluate_all(
                "marks => marks.flatMap(mark => [...mark.classList])"
            )
        )
        if not stop:
            assert trees.locator(".idle").count() == 3 * 31
    assert len(pictures) == 11
    assert seen >= {"idle", "waiting", "done", "down", "seed", "sketch", "lost"}

    page.locator("#play").click()
    page.wait_for_function("() => document.getElementById('time').valueAsNumber % 1000 > 0")
    assert page.locator("pre").last.inner_text().startswith("distinctly run crashes --set")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        (["continuous"], 0, "The running estimate over star"),
        (["gossip", "--set", "processes=12"], 0, "The network"),
        (["karayel"], 0, "Cut-off by tree level"),
        (["quickstart", "--set", "processes=1"], 0, "Traffic against shipping the keys"),
        (["quickstart", "--set", "stream.limit=0"], 0, "The dashed line is the exact count, 0"),
        (["quickstart", "--set", "faults={crash: 0}"], 1, "Failed: in all 4 runs, the root"),
        (["quickstart", "--set", "faults={crash: 3}"], 1, "missing shards: 1"),
    ],
)
def test_every_kind_of_run_has_a_page_that_fits_a_phone(show, arguments, status, text):
    page = show("run", *QUICK, *arguments, status=status)
    assert text in page.locator("main").inner_text()
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "status", "legend"),
    [
        (["late-data"], 0, "revision"),
        (["late-data", "--set", "window.late=drop"], 1, "differs from the batch count"),
        (["outage", "--set", "faults={crash: 3, at: 1h}"], 1, "first answer lacked shards"),
    ],
)
def test_a_stream_has_a_page_of_its_windows(show, arguments, status, legend):
    page = show("run", *QUICK, *arguments, "--set", "topology=star", status=status)
    drawn = set(page.locator(".timeline svg text").all_text_contents())
    assert drawn >= {"first answer", "final answer", "truth", "delay", legend}
    page.locator("summary").click()
    assert page.locator("details tbody tr:visible").count() == 3
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.parametrize("command", [["run"], ["sweep", "--vary", "processes=2,3", "--jobs", 1]])
def test_a_users_text_stays_text(show, command):
    Path("data.csv").write_text(f"{HOSTILE},other\n1,2\n")
    Path("s.yaml").write_text(
        f"name: '{HOSTILE}'\nprocesses: 2\ntopology: [star, {{kind: chain, name: '{HOSTILE}'}}]\n"
        f"stream: {{files: data.csv, columns: '{HOSTILE}'}}"
    )
    page = show(*command, "s.yaml")
    assert page.locator("b").count() == 0
    assert page.title().startswith(HOSTILE)
    assert HOSTILE in page.locator("svg text").all_text_contents()
    assert f"columns: {HOSTILE}" in page.locator("pre").first.inner_text().replace("'", "")


@pytest.mark.slow
def test_ten_thousand_processes_are_summarised_in_under_5_mb(show):
    page = show("run", "lossy-wan", *QUICK, "--set", "processes=10000", "--set", "topology=binary")
    assert "of 10,000 processes" in page.locator(".trees").inner_text()
    # A page draws at most twelve runs, and this is one.
    assert 12 * Path("report.html").stat().st_size < 5_000_000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "titles"),
    [
        (["speedup", "--vary", "processes=1,2,64"], ["Modelled speed-up by", "real cores"]),
        (["accuracy", "--vary", "sketch.algorithm=karayel,ams,exact"], ["pays in bytes"]),
        (["loss", "--vary", "network.loss=0,0.1"], ["Bytes sent by network.loss"]),
        (["quickstart", "--vary", "topology=star,chain"], ["Modelled time by topology"]),
        (["lateness", "--vary", "window.lateness=5min,1h"], ["Revisions by", "first answer by"]),
    ],
)
def test_a_sweep_has_a_page_of_plots(show, arguments, titles):
    page = show("sweep", *arguments, *QUICK, "--repeats", 1, "--jobs", 1)
    assert all(title in page.locator("main").inner_text() for title in titles)
    assert page.locator(".charts svg").count() >= 3


def write_visits(shops, users):
    """Each shop has users of its own, of whom half come back in a week, and none in two."""
    rows = [
        f"{shop * users + user},{HOSTILE if shop == 0 else shop},2024-06-{day:02}"
        for shop in range(shops)
        for day, present in [(3, range(users)), (10, range(users // 2)), (24, range(users // 40))]
        for user in present
    ]
    Path("visits.csv").write_text("\n".join(["user,shop,ts", *rows]))
    count = "count visits.csv -c user --by shop --window ts=1w --output weeks.parquet"
    return count.split()


@pytest.mark.slow
def test_counts_and_overlaps_have_pages_in_which_labels_stay_text(show):
    count = write_visits(3, 20_000)
    for command in (count, ["merge", "weeks.parquet"]):
        page = show(*command)
        drawn = page.locator("svg text").all_text_contents()
        assert drawn.count(HOSTILE) == 2  # a line and a bar
        assert "2024-06-17" in drawn  # which has no row
        assert page.locator("b").count() == 0

    page = show("retention", "weeks.parquet")
    assert HOSTILE in page.locator("h2").all_inner_texts()
    first = page.locator(".heat tbody tr").first.locator(".share")
    assert [float(t.split("%")[0]) for t in first.all_inner_texts()] == pytest.approx(
        [50, 0, 2.5], abs=2
    )
    assert page.locator("b").count() == 0

    page = show("overlap", "weeks.parquet", "--by", "shop")
    assert HOSTILE in page.locator(".heat th").all_inner_texts()
    doubtful = page.locator("td.doubtful").first
    assert doubtful.inner_text().startswith("<")
    assert "gradient" in doubtful.evaluate("cell => getComputedStyle(cell).backgroundImage")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    page = show("overlap", "weeks.parquet", "weeks.parquet", "--where", "shop=1")
    assert {"A and B", "A only"} <= set(page.locator("svg text").all_text_contents())


@pytest.mark.slow
def test_three_thousand_groups_make_small_pages(show):
    for command, words in [
        (write_visits(3000, 4), "the largest 25 of 3,000"),
        (["retention", "weeks.parquet"], "The 12 groups with the most values"),
        (["overlap", "weeks.parquet", "--by", "shop", "--top", 60], "the 40 largest groups"),
    ]:
        assert words in show(*command).locator("main").inner_text()
        assert Path("report.html").stat().st_size < 500_000
