"""Gate recordings: our own CSV, and the captures of logic analysers and oscilloscopes."""

from .edges import Recording
from .reader import read_recording

__all__ = ["Recording", "read_recording"]
