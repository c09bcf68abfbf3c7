"""report.html, report.pdf and report.xlsx, from one description."""

from pathlib import Path

from thermomesh.report.content.assemble import Stationery
from thermomesh.report.content.blocks import Document
from thermomesh.report.pdf import write_pdf
from thermomesh.report.workbook import write_workbook
from thermomesh.runtime.side_by_side import SideBySide


def write_documents(folder: Path, document: Document, stationery: Stationery) -> None:
    with SideBySide(1) as beside:
        if stationery.report.pdf:
            beside.start(write_pdf, folder / "report.pdf", document)
        from thermomesh.report.page.document import write_page  # Jinja loads while Typst works

        write_page(folder / "report.html", document)
        if stationery.report.xlsx:
            write_workbook(folder / "report.xlsx", document, stationery.reader)
