"""An open hardware-in-the-loop plant emulator for power electronics."""
