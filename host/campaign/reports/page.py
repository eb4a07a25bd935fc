"""The coverage map as one offline page. A cell opens its case."""

import base64
import dataclasses
import hashlib
import html
import json
import string
from pathlib import Path
from typing import Any

from ...drawing import COLOURS
from ...report import asset
from .grid import Cell, Grid


def page(grid: Grid) -> bytes:
    data = {
        "passed": grid.passed,
        "score": grid.score,
        "remarks": grid.remarks,
        "columns": grid.columns,
        "colours": COLOURS,
        "rows": [
            [device, [list(map(_case, grid.block(device, column))) for column in grid.columns]]
            for device in grid.devices
        ],
    }
    style = asset("waveforms.css") + asset("report.css") + _own("map.css")
    script = asset("waveforms.js") + _own("map.js")
    text = string.Template(_own("map.html")).substitute(
        title=html.escape(grid.title),
        style=style,
        data=json.dumps(data).replace("<", r"\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return text.encode(errors="replace")


def _own(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _case(cell: Cell) -> dict[str, Any]:
    outcome = cell.outcome
    return {
        "name": cell.case.name,
        "command": cell.command,
        "status": outcome.status,
        "checks": [dataclasses.astuple(check)[:3] for check in outcome.checks],
        "printed": outcome.printed,
        "waveforms": outcome.waveforms,
    }
