"""Check with open tools that the gateware fits the xc7z020 and its clock."""

import argparse
import dataclasses
import json
import sys

from ...gateware import synth
from ...plant.errors import RunError
from ...plant.timing import CLOCK_HZ
from .. import optional

_LABELS = {
    "luts": "LUTs",
    "memory_luts": "  as memory",
    "flip_flops": "Flip-flops",
    "bram36": "Block RAMs",
    "dsp": "DSP slices",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ecp5", action="store_true", help="also place and route for an ECP5, as a stand-in (slow)"
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def main(args: argparse.Namespace) -> int:
    optional.check("amaranth", "hilplant synth")
    from ...gateware import top

    rtlil = top.rtlil()
    print("Running Yosys, which takes minutes for a new design", file=sys.stderr)
    synthesis = synth.synthesise(rtlil)
    if not args.json:
        print(_table(synthesis), flush=True)
    routing = synth.route_ecp5(rtlil) if args.ecp5 and not synthesis.failures else None
    if args.json:
        print(json.dumps(_figures(synthesis, routing), indent=2))
    elif routing:
        print(
            f"Stand-in, not the Zynq: routed on an ECP5 {synth.ECP5_PART} at {routing.mhz:.1f} MHz"
            f" (the clock is {CLOCK_HZ / 1e6:g} MHz),\nwith {len(synth.ECP5_CUT_LANES)} of the "
            "engine's lanes cut out, since no ECP5 holds them all"
        )
    if synthesis.failures:
        raise RunError(f"the design fails: {'; '.join(synthesis.failures)}")
    return 0


def _table(synthesis: synth.Synthesis) -> str:
    lines = [f"Synthesised by Yosys for the {synth.PART}; not placed or routed"]
    for name, capacity in synth.CAPACITY.items():
        used = synthesis.used[name]
        lines.append(f"  {_LABELS[name]:<12}{used:>8g} of {capacity:<7}{used / capacity:>6.1%}")
    lines += [
        f"Longest logic path: {synthesis.logic_ns:.2f} ns of {synth.LOGIC_LIMIT_NS:g} ns allowed",
        f"  from {synthesis.path[0].cell}",
        f"  to   {synthesis.path[-1].cell}",
    ]
    return "\n".join(lines)


def _figures(synthesis: synth.Synthesis, routing: synth.Routing | None) -> dict[str, object]:
    return {
        "version": 1,
        "part": synth.PART,
        "used": synthesis.used,
        "capacity": synth.CAPACITY,
        "logic_ns": synthesis.logic_ns,
        "logic_limit_ns": synth.LOGIC_LIMIT_NS,
        "path": [dataclasses.asdict(stage) for stage in synthesis.path],
        "failures": synthesis.failures,
        "ecp5_stand_in": routing
        and {
            "part": synth.ECP5_PART,
            "cut_lanes": synth.ECP5_CUT_LANES,
            **dataclasses.asdict(routing),
        },
    }
