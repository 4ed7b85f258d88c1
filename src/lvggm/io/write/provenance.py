"""Telling the files that a run wrote from a user's own, and from those edited since.

A run's summary records a checksum of each file. Summaries of version 0.1.0 have none, so their
files are compared with what the summary says about them.
"""

import csv
import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

SUMMARY = "summary.json"
DEMO_TABLE = "demo.csv"

Summary = dict[str, Any]

_OLD_HEADERS = {
    "edges.csv": "source,target,weight,partial_correlation",
    "loadings.csv": "latent,variable,loading,partial_correlation",
    "selection.csv": "n_latent,criterion,log_likelihood,n_edges,n_loadings,start,converged,"
    "selected",
    DEMO_TABLE: ",".join(f"{group}{member}" for group in "abc" for member in range(1, 16)),
}
_OLD_ENDS = {
    "graph.graphml": ("<?xml version='1.0' encoding='utf-8'?>\n<graphml", "</graphml>"),
    "model.json": ('{"format": "lvggm-model"', "}"),
    "report.html": ("<!doctype html>", "Made with lvggm 0.1.0.</footer>\n</body>\n</html>"),
}
_OLD_DEMO_ROWS = 2250
_COPYING_SECONDS = 5  # A copy of a folder gives its files new times, in any order.


def files_under(folder: Path) -> list[str]:
    paths = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def record_checksums(folder: Path, others: dict[str, Path]) -> None:
    """Add to the summary the checksums of the folder's files, and of `others` by name."""
    summary = json.loads((folder / SUMMARY).read_bytes())
    paths = others | {name: folder / name for name in files_under(folder) if name != SUMMARY}
    summary["checksums"] = {name: _checksum(path) for name, path in paths.items()}
    summary["checksums"][SUMMARY] = _own_checksum(summary)
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", "ascii", newline="\n")


def untouched_files(folder: Path, summaries: Iterable[Path]) -> set[str]:
    """The files in `folder` that are still as the run behind one of the summaries left them."""
    found = set()
    for record in summaries:
        try:
            summary = json.loads(record.read_bytes())
            names = _names(summary)
        except (OSError, ValueError, KeyError, TypeError):
            continue  # No summary, or a file of the user's under that name.
        found |= {name for name in names if _is_untouched(folder, name, summary, record)}
    return found


def _names(summary: Summary) -> list[str]:
    if "checksums" in summary:
        names = list(summary["checksums"])
    elif summary["lvggm_version"] == "0.1.0":
        names = [*summary["files"], DEMO_TABLE]
    else:
        return []
    paths = map(Path, names)
    return [path.as_posix() for path in paths if not path.anchor and ".." not in path.parts]


def _is_untouched(folder: Path, name: str, summary: Summary, record: Path) -> bool:
    path = folder / name
    try:
        if path.is_symlink() or not path.is_file():
            return False
        if "checksums" not in summary:
            later = path.stat().st_mtime - record.stat().st_mtime
            return later < _COPYING_SECONDS and _fits_summary(path, summary)
        actual = (
            _own_checksum(json.loads(path.read_bytes())) if name == SUMMARY else _checksum(path)
        )
        return bool(actual == summary["checksums"][name])
    except (OSError, ValueError, LookupError, TypeError, AttributeError, csv.Error):
        return False


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _own_checksum(summary: Summary) -> str:
    others = {name: value for name, value in summary["checksums"].items() if name != SUMMARY}
    return hashlib.sha256(json.dumps(summary | {"checksums": others}).encode()).hexdigest()


def _fits_summary(path: Path, summary: Summary) -> bool:
    """Whether a file has the form and size that version 0.1.0 gave it."""
    if path.name == SUMMARY:
        return bool(json.loads(path.read_bytes()) == summary and list(summary)[-1] == "files")
    if path.name in _OLD_ENDS:
        start, end = _OLD_ENDS[path.name]
        text = path.read_text(encoding="utf-8").rstrip()
        return text.startswith(start) and text.endswith(end)
    with path.open(encoding="utf-8", newline="") as file:
        records = csv.reader(file)
        header = next(records, [])
        widths = [len(record) for record in records]
    if set(widths) - {len(header)}:
        return False
    if path.name == "scores.csv":
        latents = [f"L{number + 1}" for number in range(summary["n_latent"])]
        complete = len(widths) == summary["n_samples"] or summary["settings"]["missing"] == "drop"
        return complete and header[0] == "row" and latents in (header[1:], header[2:])
    expected_rows = {
        "edges.csv": summary["n_edges"],
        "loadings.csv": summary["n_loadings"],
        DEMO_TABLE: _OLD_DEMO_ROWS,
    }.get(path.name, len(widths))
    columns = ",".join(header).removesuffix(",frequency")
    return columns == _OLD_HEADERS[path.name] and len(widths) == expected_rows
