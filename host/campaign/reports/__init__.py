"""What a campaign leaves for people and for CI."""

from pathlib import Path

from ...output import Output
from .grid import Grid
from .junit import junit
from .page import page
from .picture import picture
from .table import spreadsheet, table

__all__ = ["FILES", "Grid", "remove_files", "table", "write_files"]

FILES = {"map.html": page, "map.png": picture, "junit.xml": junit, "cases.csv": spreadsheet}


def write_files(grid: Grid, folder: Path) -> None:
    for name, content in FILES.items():
        with Output(folder / name).whole() as output:
            output.write(content(grid))


def remove_files(folder: Path) -> None:
    for name in FILES:
        (folder / name).unlink(missing_ok=True)
