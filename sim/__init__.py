"""Private: the twin, the Verilator back end, and the model of a DSP."""
