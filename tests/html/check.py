"""Opens each kind of page in headless Chromium: check.py PAGELAB FOLDER.

The pages stay in FOLDER, with screenshots at two widths, light and dark.
"""

import json
import re
import shlex
import subprocess
import sys
import traceback
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from browser import PHONE, chromium, opened
from playwright.sync_api import Browser, Error, Page
from reading import (
    assert_figures_equal,
    chart,
    corners,
    height_of,
    labels,
    middle,
    pixel_of,
    tip_at,
)

PAGELAB, FOLDER = (Path(argument).resolve() for argument in sys.argv[1:3])
MAX_BYTES = 3_000_000
BELADY = "1 2 3 4 1 2 5 1 2 3 4 5"


def report(name: str, command: str, arguments: str) -> tuple[Path, Any]:
    """Makes a page, and gives it with the JSON of the same command."""
    page, results = FOLDER / f"{name}.html", FOLDER / f"{name}.json"
    outputs = ["--quiet", "--html", str(page), "--json", str(results)]
    subprocess.run(
        [PAGELAB, command, *outputs, *shlex.split(arguments)],
        cwd=FOLDER,
        check=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        timeout=600,
    )
    assert page.stat().st_size < MAX_BYTES, f"{page.stat().st_size} bytes"
    text = results.read_text()
    if command == "sweep":
        return page, [json.loads(line) for line in text.splitlines()]
    return page, json.loads(text)


def look_over(browser: Browser, file: Path, results: Any, figures: int) -> None:
    """The figures are right and nothing sticks out, on a laptop and on a phone in the dark."""
    papers = set()
    for size, view in [
        ("laptop", opened(browser, file)),
        ("phone", opened(browser, file, PHONE, "dark")),
    ]:
        with view as page:
            assert_figures_equal(page, results, figures)
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
            papers.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
            for figure in page.locator("figure").all():
                pixels = [pixel for pixel, _ in labels(figure)]
                assert len(pixels) >= 2, "an axis lacks labels"
                assert all(right - left > 30 for left, right in pairwise(pixels))
            page.screenshot(path=FOLDER / f"{file.stem}-{size}.png", full_page=True)
    assert len(papers) == 2, "dark looks like light"


def data(page: Page, title: str) -> Any:
    return json.loads(chart(page, title).get_attribute("data-chart") or "")


def check_run(browser: Browser) -> None:
    file, run = report("run", "run", "--frames 32 --curve guest:phases")
    look_over(browser, file, run, figures=80)
    total = run["cycles"]["total"]
    with opened(browser, file) as page:
        for title, unit, expected in [
            ("Fault rate", 1e9, run["faults"]["total"]),
            ("CPU utilization", 1, run["cycles"]["user"] + run["cycles"]["walk"]),
        ]:
            points = [*data(page, title)["series"][0]["points"], [total, 0]]
            area = sum((end - start) * y for (start, y), (end, _) in pairwise(points))
            assert round(area / unit) == expected, title
        assert run["load"]["thrashed"]
        assert "thrashed" in page.locator(".verdict").inner_text()
        assert chart(page, "Fault rate").locator(".window .shade rect").count() == len(
            run["load"]["thrashing_spans"]
        )
        memory = chart(page, "Working sets and resident frames")
        tip = tip_at(page, pixel_of(memory, total / 2), middle(memory))
        assert "resident frames: 32\n" in tip, tip
        pages = chart(page, "Pages against time")
        tip = tip_at(page, pixel_of(pages, total / 2), middle(pages))
        assert re.search(r"1 page at 0x[0-9a-f]+000: ", tip), tip
        assert {"stack", "text"} <= {
            word
            for label in pages.locator(".segment").all_text_contents()
            for word in label.split()
        }


def check_zoom(browser: Browser) -> None:
    """After a drag, every chart shows that stretch, and the line still agrees with the labels."""
    file, run = report("zoom", "run", "--frames 48 guest:phases")
    start, end = (run["cycles"]["total"] * share for share in (0.4, 0.5))
    with opened(browser, file) as page:
        figure = chart(page, "CPU utilization")
        before = labels(figure)
        page.mouse.move(pixel_of(figure, start), middle(figure))
        page.mouse.down()
        page.mouse.move(pixel_of(figure, end), middle(figure))
        page.mouse.up()
        after = labels(figure)
        assert len(after) >= 4
        assert all(start * 0.99 <= value <= end * 1.01 for _, value in after), after
        assert all(labels(other) == after for other in page.locator("figure").all())

        drawn = corners(figure, "polyline")
        points = data(page, "CPU utilization")["series"][0]["points"]
        visible = [(time, share) for time, share in points if start < time < end]
        assert len(visible) > 30
        for time, share in visible[::10]:
            x, y = pixel_of(figure, time), height_of(figure, share)
            assert any(abs(x - at) < 2 and abs(y - up) < 1 for at, up in drawn), time
        page.screenshot(path=FOLDER / "zoom.png", full_page=True)
        figure.get_by_label("Show all").click()
        assert labels(figure) == before


def check_saving(browser: Browser) -> None:
    file, _ = report("saving", "run", "--frames 32 --copies 2 guest:phases 60 3")
    with opened(browser, file) as page:
        figures = page.locator("figure").all()
        assert len(figures) == 6
        for figure in figures:
            with page.expect_download() as download:
                figure.get_by_label("Save as SVG").click()
            path = FOLDER / download.value.suggested_filename
            download.value.save_as(path)
            saved = ElementTree.parse(path)
            texts = [text.text for text in saved.iterfind(".//{*}text")]
            assert figure.locator("h3").inner_text() in texts
            assert "simulated time" in texts
            assert saved.findall(".//{*}image") or saved.findall(".//{*}polygon")


def check_sweep(browser: Browser) -> None:
    arguments = "--frames 16..64:8 --policy fifo,lru,clock,opt guest:phases"
    file, runs = report("sweep", "sweep", arguments)
    look_over(browser, file, runs, figures=6 * 28)
    with opened(browser, file) as page:
        figure = chart(page, "Page faults")
        tip = tip_at(page, pixel_of(figure, 32), middle(figure)).splitlines()
        assert tip[1:] == [
            f"{run['sweep']['point']['policy']}: {run['faults']['total']:,}".replace(
                "opt", "opt (the floor)"
            )
            for run in runs
            if run["config"]["frames"] == 32
        ], tip
        assert figure.locator(".window .floor").count() == 1
        assert "knee" in figure.locator(".mark").all_text_contents()


def check_sweep_without_an_axis(browser: Browser) -> None:
    file, runs = report("bars", "sweep", "--frames 32 --policy fifo,lru guest:phases")
    look_over(browser, file, runs, figures=12)


def check_replay(browser: Browser) -> None:
    """Fifo's faults on Belady's string are 12, 12, 9, 10 and 5 in 1 to 5 frames."""
    arguments = f"--refs '{BELADY}' --frames 1..5 --policy fifo,clock,lru"
    file, replay = report("replay", "replay", arguments)
    look_over(browser, file, replay, figures=60)
    with opened(browser, file) as page:
        figure = chart(page, "Page faults")
        for frames, (x, y) in enumerate(corners(figure, "polyline"), start=1):
            assert abs(x - pixel_of(figure, frames)) < 1
            assert abs(y - height_of(figure, [12, 12, 9, 10, 5][frames - 1])) < 1
        ring = figure.locator(".mark:has-text('anomaly') circle").first.bounding_box()
        assert ring and abs(ring["x"] + ring["width"] / 2 - pixel_of(figure, 4)) < 1

        def memory() -> list[str]:
            return page.locator(".frames:visible tbody .now span").all_text_contents()

        page.get_by_label("Policy and size").select_option("clock, 3 frames: 9 faults")
        page.get_by_label("To the start").click()
        assert memory() == ["", "", ""]
        for _ in range(4):
            page.get_by_label("Step forward").click()
        assert memory() == ["4", "2", "3"]
        assert "4 faults so far" in page.locator(".story").inner_text()
        assert page.locator(".face .page").all_text_contents() == memory()
        assert page.locator(".face .referenced").count() == 1
        assert page.locator(".face path").get_attribute("transform") == "rotate(120)"
        page.locator(".steps").screenshot(path=FOLDER / "steps.png")
        page.keyboard.press("ArrowLeft")
        assert memory() == ["1", "2", "3"]


def check_hostile_names(browser: Browser) -> None:
    """Markup in a program's name, arguments and symbols, or in a trace's name, stays text."""
    program = "\"'><img src=x onerror=alert(4)>"
    source = Path(__file__).with_name("hostile.c")
    compiler = ["riscv64-linux-gnu-gcc", "-g", "-static", "-nostdlib", "-Wl,--no-relax"]
    subprocess.run([*compiler, source, "-o", FOLDER / program], check=True)
    command = shlex.join([f"./{program}", "</title><!--", "{{7*7}}"])
    (FOLDER / f"{program}.txt").write_text(BELADY)
    symbols = [
        "alert(1)>.c",
        "<img src=x onerror=alert(2)>",
        "</script><script>alert(3)",
    ]
    for kind, arguments, expected in [
        ("run", f"--frames 8 --copies 2 {command}", [*symbols, "</title><!--"]),
        ("sweep", f"--frames 8,16 {command}", ["{{7*7}}"]),
        ("replay", shlex.join([f"{program}.txt", "--frames", "3"]), []),
    ]:
        file, _ = report(f"hostile-{kind}", kind, arguments)
        with opened(browser, file) as page:
            for stage in page.locator(".stage").all():
                stage.hover()
            text = page.locator("body").inner_text()
            for name in ["<img src=x onerror=alert(4)>", *expected]:
                assert name in text, f"{kind} lacks {name}"
            assert page.locator("img, script").count() == 1


def check_long_run_with_many_processes(browser: Browser) -> None:
    arguments = "--frames 4096 --copies 120 --alloc ws guest:phases 600 6 100 5000"
    file, run = report("crowd", "run", arguments)
    assert len(run["processes"]) == 120 and run["faults"]["total"] > 50_000
    look_over(browser, file, run, figures=800)


def check_large_replay(browser: Browser) -> None:
    string = " ".join(str(step * step % 97) for step in range(480))
    arguments = f"--refs '{string}' --frames 1..100 --policy all --steps --window 8,64"
    file, replay = report("large-replay", "replay", arguments)
    with opened(browser, file) as page:
        assert_figures_equal(page, replay, at_least=2000)


def main() -> int:
    FOLDER.mkdir(parents=True, exist_ok=True)
    checks = [check for name, check in globals().items() if name.startswith("check_")]
    failed = 0
    with chromium() as browser:
        for check in checks:
            try:
                check(browser)
                print(f"ok      {check.__name__}", flush=True)
            except (AssertionError, Error, subprocess.SubprocessError):
                failed += 1
                print(f"FAILED  {check.__name__}\n{traceback.format_exc()}", flush=True)
    print(f"{len(checks) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
