"""The size of report.html, the time to write and to open it, and the time that the PDF and the workbook add.

    python benchmarks/report_size.py [SURVEY ...]

With no survey it makes a synthetic town of a million facets. Opening needs Playwright and Chromium.
"""

import argparse
import shutil
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from playwright.sync_api import sync_playwright
from town import write_town

from thermomesh import load_survey
from thermomesh.pipeline import analyse
from thermomesh.report.content.assemble import Drawn, Stationery, describe, frames_wanted
from thermomesh.report.page.document import write_page
from thermomesh.report.page.viewer import DrawnModel
from thermomesh.report.pdf import write_pdf
from thermomesh.report.shot_files import chosen_frames, frame_pair
from thermomesh.report.workbook import write_workbook
from thermomesh.runtime.workers import workers_for
from thermomesh.summary import plain

# Reading a pixel back waits for the drawing.
_FINISHED = """() => {
    const gl = document.getElementById("solid").getContext("webgl2");
    gl.readPixels(0, 0, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, new Uint8Array(4));
}"""


def write_seconds(survey: Path, folder: Path) -> tuple[int, list[float]]:
    """The facets, and the processor time of the page, the PDF and the workbook, with an empty cache.

    A run corrects its frames with or without a report, so that is not timed.
    """
    with workers_for(None, folder / "cache", None) as workers:
        given = load_survey(survey)
        result, table, frames, pipes, scene, *_ = analyse(given, workers)
        summary, stationery = plain(result), Stationery.read(given.report, survey.parent)
        chosen = chosen_frames(frames.shots, frames.solution.views, scene.surface.areas_m2, result.hot_spots)
        corrected = {index: frames[index] for index in {*chosen, *frames_wanted(summary)}}
        marks = [time.process_time()]
        pairs = {index: frame_pair(frame) for index, frame in corrected.items()}
        drawn = Drawn(DrawnModel(summary, table, scene, workers.cache), pairs, chosen, pipes)
        document = describe(summary, stationery, drawn, scene.parts, frames.shots)
        write_page(folder / "report.html", document)
        marks.append(time.process_time())
        write_pdf(folder / "report.pdf", document)
        marks.append(time.process_time())
        write_workbook(folder / "report.xlsx", document, stationery.reader)
        marks.append(time.process_time())
    return summary["model"]["facets"], [end - start for start, end in pairwise(marks)]


def open_seconds(report: Path) -> float:
    """Until the model is drawn, with no graphics card."""
    with sync_playwright() as driver:
        flags = ["--disable-gpu", "--enable-unsafe-swiftshader", "--disable-background-networking"]
        page = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags).new_page()
        start = time.perf_counter()
        page.goto(report.as_uri())
        page.wait_for_selector("#stage[data-drawn]")
        page.evaluate(_FINISHED)
        return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("surveys", nargs="*", type=Path)
    for survey in parser.parse_args().surveys or [None]:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            path = survey or write_town(folder / "town", 1_000_000, 10)
            facets, (page_s, pdf_s, workbook_s) = write_seconds(path, folder)
            report = folder / "report.html"
            print(
                f"{path.parent.name}: {facets:,} facets, {report.stat().st_size / 1e6:.1f} MB, written in "
                f"{page_s:.1f} s, opens in {open_seconds(report):.1f} s; "
                f"PDF {pdf_s:.2f} s, workbook {workbook_s:.2f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
