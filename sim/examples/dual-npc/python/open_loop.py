"""A fixed sine on both bridges, through the drive's own modulator and balancing."""

import math

from bridge import Bridge
from ratings import BRIDGES

from hilplant import Controller, Dsp, control


class OpenLoop(Controller):
    def init(self, dsp: Dsp) -> None:
        self.bridges = [Bridge(b) for b in BRIDGES]

    def interrupt(self, dsp: Dsp) -> None:
        currents = [dsp.read(name) for name in ("ia", "ib", "ic")]
        angle = math.tau * dsp.parameter("frequency") * dsp.interrupts * dsp.period
        for bridge in self.bridges:
            bridge.read(dsp)
            peak = dsp.parameter("m") * bridge.link / math.sqrt(3)
            voltages = control.inverse_clarke(*control.inverse_park(peak, 0, angle))
            bridge.write(dsp, bridge.modulate(dsp, voltages, currents))
