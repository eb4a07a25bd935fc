"""The public API. Every module but `hilplant` itself is private."""

from .host import measure
from .host.result import Result, open_log
from .host.rig import Pwm, Rig, run
from .plant.errors import InputError, RunError
from .plant.flags import Flag
from .sim import control
from .sim.dsp.controller import Controller, Dsp

__all__ = [
    "Controller",
    "Dsp",
    "Flag",
    "InputError",
    "Pwm",
    "Result",
    "Rig",
    "RunError",
    "control",
    "measure",
    "open_log",
    "run",
]
