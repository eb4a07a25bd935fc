"""What open tools can say about a design: its size and logic delay on the xc7z020, by Yosys, and
its routed speed on an ECP5, which stands in because no open tool routes the Zynq from pip.
"""

import hashlib
import json
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from ..plant.cache import cache_folder
from ..plant.compiler.isa import LANES
from ..plant.errors import RunError
from ..plant.timing import CLOCK_HZ

PART = "xc7z020"
CAPACITY = {"luts": 53_200, "memory_luts": 17_400, "flip_flops": 106_400, "bram36": 140, "dsp": 220}
LUT_SHARE = 0.6
LOGIC_LIMIT_NS = 0.5e9 / CLOCK_HZ  # routing gets the other half of the period
ECP5_PART = "LFE5U-85F-8"
# With its smaller LUTs, even this largest ECP5 cannot hold the whole engine.
ECP5_LANES_OF_A_KIND = 2
ECP5_CUT_LANES = [
    f"{kind}_{k}" for k, kind in enumerate(LANES) if k - LANES.index(kind) >= ECP5_LANES_OF_A_KIND
]

_MEMORY_LUTS = {
    **dict.fromkeys(["SRL16E", "SRLC16E", "SRLC32E", "RAM32X1S", "RAM64X1S"], 1),
    **dict.fromkeys(["RAM32X1D", "RAM64X1D", "RAM128X1S"], 2),
    **dict.fromkeys(["RAM32M", "RAM64M", "RAM128X1D", "RAM256X1S"], 4),
}
_COSTS: dict[str, dict[str, float]] = {
    "luts": {**{f"LUT{inputs}": 1 for inputs in range(1, 7)}, "INV": 1, **_MEMORY_LUTS},
    "memory_luts": {**_MEMORY_LUTS},
    "flip_flops": {f"FD{kind}E{edge}": 1 for kind in "RSCP" for edge in ("", "_1")},
    "bram36": {"RAMB36E1": 1, "RAMB18E1": 0.5},
    "dsp": {"DSP48E1": 1},
}
_FREE = {"BUFG", "CARRY4", "MUXF7", "MUXF8", "GND", "VCC"}

_XC7_SCRIPT = (
    "read_rtlil design.il; synth_xilinx -family xc7 -abc9 -flatten -noiopad -top {top}; "
    "delete t:$scopeinfo; rename -wire t:FD*; tee -q -o stat.json stat -json; "
    # Without the cell library afresh, `sta` leaves out the carry chains and flip-flops.
    "delete =A:blackbox =A:whitebox; read_verilog -lib -specify +/xilinx/cells_sim.v; "
    "tee -q -o sta.txt sta"
)
_ECP5_SCRIPT = (
    "read_rtlil design.il; read_verilog harness.v; delete {cut}; proc; setundef -undriven -zero; "
    "synth_ecp5 -nowidelut -top harness -json ecp5.json"
)
_NEXTPNR_OPTIONS = (
    f"--85k --speed 8 --package CABGA381 --freq {CLOCK_HZ / 1e6:g} --seed 1 --quiet "
    "--timing-allow-fail --lpf-allow-unconstrained --json ecp5.json --report routed.json"
)


@dataclass(frozen=True)
class Stage:
    """A cell on a path, and when the signal leaves it."""

    ns: float
    cell: str
    kind: str


@dataclass(frozen=True)
class Synthesis:
    used: dict[str, float]  # by the keys of CAPACITY
    path: tuple[Stage, ...]  # the longest, without routing

    @property
    def logic_ns(self) -> float:
        return self.path[-1].ns if self.path else 0.0

    @property
    def failures(self) -> list[str]:
        failures = [
            f"it needs {self.used[name]:g} {name}, and the {PART} has {capacity}"
            for name, capacity in CAPACITY.items()
            if self.used[name] > capacity
        ]
        share = self.used["luts"] / CAPACITY["luts"]
        if LUT_SHARE < share <= 1:
            failures.append(f"it takes {share:.1%} of the LUTs, and {LUT_SHARE:.0%} is the limit")
        if self.logic_ns > LOGIC_LIMIT_NS:
            failures.append(
                f"the logic from {self.path[0].cell} to {self.path[-1].cell} takes "
                f"{self.logic_ns:.2f} ns, over half the clock period ({LOGIC_LIMIT_NS:g} ns)"
            )
        return failures


@dataclass(frozen=True)
class Routing:
    mhz: float
    used: dict[str, int]  # by nextpnr's cell types


def synthesise(rtlil: str, top: str = "hilplant") -> Synthesis:
    script = _XC7_SCRIPT.format(top=top)
    made = _run("yosys", ["-q", "-p", script], {"design.il": rtlil}, ["stat.json", "sta.txt"])
    cells = json.loads(made["stat.json"])["design"]["num_cells_by_type"]
    return Synthesis(count_resources(cells), _longest_path(made["sta.txt"]))


def route_ecp5(rtlil: str, top: str = "hilplant") -> Routing:
    script = _ECP5_SCRIPT.format(cut=" ".join(f"*.engine/c:{lane}" for lane in ECP5_CUT_LANES))
    sources = {"design.il": rtlil, "harness.v": _harness(rtlil, top)}
    netlist = _run("yosys", ["-q", "-p", script], sources, ["ecp5.json"])
    made = _run("nextpnr-ecp5", _NEXTPNR_OPTIONS.split(), netlist, ["routed.json"])
    report = json.loads(made["routed.json"])
    return Routing(
        mhz=min(clock["achieved"] for clock in report["fmax"].values()),
        used={kind: use["used"] for kind, use in report["utilization"].items() if use["used"]},
    )


def count_resources(cells: dict[str, int]) -> dict[str, float]:
    if strangers := set(cells).difference(_FREE, *_COSTS.values()):
        raise RunError(f"Yosys left cells of unknown size: {', '.join(sorted(strangers))}")
    return {
        name: sum(cost * cells.get(kind, 0) for kind, cost in costs.items())
        for name, costs in _COSTS.items()
    }


def _longest_path(report: str) -> tuple[Stage, ...]:
    if "Latest arrival time" not in report:
        raise RunError("Yosys found no timed path in the design")
    stages = []
    # The report runs backwards: each cell stands below the net that it drives.
    for net, ps, cell, kind in re.findall(r"(.*)\n +(\d+) (?:(\S.*) )?\((.*)\)(?=\n)", report):
        if cell == "\\clk" or kind.startswith("BUFG"):
            continue
        if not cell:
            name = "an output"
        elif cell.startswith("$") and net.strip().startswith("\\"):
            name = net
        else:
            # `rename` gave each flip-flop its signal's name, followed by its own type.
            name = re.sub(r"^\$flatten|[\\$]FD\w+$", "", cell)
        stages.append(Stage(int(ps) / 1000, re.sub(r"[\\ ]", "", name), kind))
    return tuple(reversed(stages))


def _harness(rtlil: str, top: str) -> str:
    """The design has more ports than the chip has pins, so two shift registers carry them."""
    body = rtlil.partition(f"module \\{top}\n")[2].partition("\nend\n")[0]
    bits = {"input": 0, "output": 0}
    connections = [".clk(clk)"]
    for width, flow, name in re.findall(r"wire width (\d+) (input|output) \d+ .*\\(\w+)", body):
        if name != "clk":
            connections.append(f".{name}({flow}_bits[{bits[flow]} +: {width}])")
            bits[flow] += int(width)
    return f"""
module harness(input clk, input serial_in, output serial_out);
  reg [{bits["input"]}:0] input_bits;
  wire [{bits["output"] - 1}:0] output_bits;
  reg [{bits["output"] - 1}:0] folded;
  always @(posedge clk) begin
    input_bits <= {{input_bits, serial_in}};
    folded <= (folded >> 1) ^ output_bits;
  end
  assign serial_out = folded[0];
  {top} wrapped({", ".join(connections)});
endmodule
"""


def _run(
    tool: str, arguments: list[str], sources: dict[str, str], products: list[str]
) -> dict[str, str]:
    """The files that a YoWASP tool makes, from the cache if it has made them before."""
    try:
        version = metadata.version(f"yowasp-{tool}")
    except metadata.PackageNotFoundError:
        raise RunError(f"yowasp-{tool} is missing: pip install 'hilplant[synth]'") from None
    key = hashlib.sha256(repr([tool, version, arguments, sources]).encode()).hexdigest()[:24]
    kept = cache_folder("synth") / f"{key}.json"
    if kept.exists():
        return json.loads(kept.read_text())

    name = tool.replace("-", "_")
    program = f"import sys, yowasp_{name} as tool; sys.exit(tool.run_{name}(sys.argv[1:]))"
    with tempfile.TemporaryDirectory(dir=kept.parent) as scratch:
        folder = Path(scratch)
        for source, text in sources.items():
            (folder / source).write_text(text)
        command = [sys.executable, "-c", program, *arguments]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if run.returncode != 0:
            lines = (run.stdout + run.stderr).splitlines()
            cause = [line for line in lines if "ERROR" in line] or lines[-1:]
            raise RunError(f"{tool} failed: {cause[0] if cause else f'status {run.returncode}'}")
        made = {product: (folder / product).read_text() for product in products}
        (folder / kept.name).write_text(json.dumps(made))
        (folder / kept.name).replace(kept)
    return made
