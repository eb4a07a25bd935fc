"""A component as a plain Verilog or RTLIL module, with the ports that Vivado expects.

Nested members are joined by one underscore (`s_axi_awvalid`). The `sync` domain becomes `clk`
and the active-low `aresetn`. A member with AXI's handshake signals is marked as a bus.
"""

from typing import Any

from amaranth import ClockDomain, Module, Signal, Value
from amaranth.back import rtlil, verilog
from amaranth.lib import wiring

from ..plant.timing import CLOCK_HZ


def to_verilog(component: wiring.Component, name: str) -> str:
    module, ports = _wrap(component)
    return verilog.convert(module, name=name, ports=ports, emit_src=False)


def to_rtlil(component: wiring.Component, name: str) -> str:
    module, ports = _wrap(component)
    return rtlil.convert(module, name=name, ports=ports, emit_src=False)


def _wrap(component: wiring.Component) -> tuple[Module, list[Signal]]:
    buses = {
        name: getattr(component, name)
        for name, member in component.signature.members.items()
        if member.is_signature and {"awvalid", "arvalid"} <= set(member.signature.members)
    }
    clock_parameters = f"ASSOCIATED_RESET aresetn, FREQ_HZ {CLOCK_HZ}"
    if buses:
        clock_parameters = f"ASSOCIATED_BUSIF {':'.join(buses)}, {clock_parameters}"

    m = Module()
    m.submodules.core = component
    m.domains.sync = sync = ClockDomain()
    sync.clk.attrs.update(_marks("signal:clock:1.0 clk CLK", clock_parameters))
    aresetn = Signal(attrs=_marks("signal:reset:1.0 aresetn RST", "POLARITY ACTIVE_LOW"))
    m.d.comb += sync.rst.eq(~aresetn)

    ports = [sync.clk, aresetn]
    for path, member, value in component.signature.flatten(component):
        inner = Value.cast(value)
        port = Signal(len(inner), name="_".join(map(str, path)))
        if path[0] in buses:
            bus, signal = path
            parameters = _bus_parameters(buses[bus]) if signal == "awaddr" else None
            port.attrs.update(_marks(f"interface:aximm:1.0 {bus} {signal.upper()}", parameters))
        m.d.comb += inner.eq(port) if member.flow == wiring.In else port.eq(inner)
        ports.append(port)
    return m, ports


def _bus_parameters(bus: Any) -> str:
    protocol = "AXI3, SUPPORTS_NARROW_BURST 0" if hasattr(bus, "wid") else "AXI4LITE"
    return (
        f"PROTOCOL {protocol}, DATA_WIDTH {len(bus.wdata)}, ADDR_WIDTH {len(bus.awaddr)}, "
        f"FREQ_HZ {CLOCK_HZ}"
    )


def _marks(info: str, parameters: str | None) -> dict[str, str]:
    marks = {"X_INTERFACE_INFO": f"xilinx.com:{info}"}
    if parameters:
        marks["X_INTERFACE_PARAMETER"] = parameters
    return marks
