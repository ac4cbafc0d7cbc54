"""The files of a report, and its record of what was done."""

import platform
from collections.abc import Collection
from importlib import metadata
from pathlib import Path
from typing import Any

import epigraph
from epigraph.cli.blocks import Block, Chapter, Paragraph
from epigraph.cli.description import Description
from epigraph.cli.report import csv_files, figures
from epigraph.cli.report.folder import FIGURES, RECORD, ReportFolder, digest
from epigraph.cli.report.page import page
from epigraph.cli.sections import SECTIONS, Section
from epigraph.studies import SweepFolder

PAGE = "report.html"
_LIBRARIES = ("numpy", "scipy", "numba", "igraph", "networkx", "pandas", "matplotlib")


def check(out: str, kind: str, asked: Collection[str] = ()) -> None:
    """Refuse, before any work, a folder that cannot take a "simulation", "sweep" or "fit".

    The files of further questions count only if their keys are among those `asked`.
    """
    folder = ReportFolder(out)
    names = [PAGE]
    for section in (x for x in SECTIONS if kind in x.kinds):
        if section.asked_by and not set(section.asked_by) & set(asked):
            continue
        names += [f"{name}.csv" for name in section.table_names]
        names += [f"{FIGURES}/{x}.{end}" for x in section.figure_names for end in figures.FORMATS]
    with folder.locked():
        folder.check(names)
    _refuse_folder_of_a_grid(folder, kind)


def _refuse_folder_of_a_grid(folder: ReportFolder, kind: str) -> None:
    if kind != "sweep" and (folder.path / "sweep.json").exists() and SweepFolder(folder.path).saved:
        raise folder.refusal("it holds the saved points of a grid")


def write(out: str, description: Description) -> Path:
    """Write everything about a command's result, and give the path of the page."""
    files: dict[str, bytes] = {}
    extras: dict[Section, list[Block]] = {}
    notes: list[str] = []
    for section in description.sections:
        files |= {f"{name}.csv": csv_files.as_csv(table) for name, table in section.tables()}
        pictures, missing = figures.pictures(section)
        for picture in pictures:
            files |= {f"{FIGURES}/{picture.name}.{end}": x for end, x in picture.files.items()}
        missing = [note for note in (*missing, *section.omissions()) if note not in notes]
        extras[section] = [*pictures, *(Paragraph(note, style="quiet") for note in missing)]
        notes += missing
    record = _record(description) | {"notes": notes}
    chapters = [*description.chapters(extras), _provenance(record, list(files))]
    files[PAGE] = page(description.title, chapters)
    folder = ReportFolder(out)
    # A grid may have started since the first check.
    _refuse_folder_of_a_grid(folder, description.result.kind)
    folder.replace(files, record)
    return folder.path / PAGE


def _record(description: Description) -> dict[str, Any]:
    result, options = description.result, description.result.options
    versions = {"epigraph": epigraph.__version__, "python": platform.python_version()}
    # A member of an archive is named as if that were a folder, and the archive is what is hashed.
    named = map(Path, [result.source, *result.inputs])
    read = dict.fromkeys(x for path in named for x in (path, *path.parents) if x.is_file())
    return {
        "command": result.command,
        "options": {
            name: x for name, x in options.items() if x not in (None, ()) and name != "out"
        },
        "study": result.study,
        "seed": result.seed,
        "inputs": {str(path): digest(path) for path in read},
        "versions": versions | {name: metadata.version(name) for name in _LIBRARIES},
        "result": description.to_dict(),
        "command_line": result.command_line,
    }


def _provenance(record: dict[str, Any], files: list[str]) -> Chapter:
    beside = [name for name in (*files, RECORD) if "/" not in name]
    if any("/" in name for name in files):
        beside.append(f"and each figure as PNG and PDF in {FIGURES}/")
    versions = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
    blocks: list[Block] = []
    if record["study"] is not None:
        blocks += [Paragraph("The study file:"), Paragraph(record["study"], style="code")]
    blocks.append(Paragraph(f"Written with this page: {', '.join(beside)}.", style="quiet"))
    return Chapter(
        "Files and versions", [*blocks, Paragraph(f"Versions: {versions}.", style="quiet")]
    )
