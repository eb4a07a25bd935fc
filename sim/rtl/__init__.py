"""The generated Verilog under Verilator, with what a Zynq and a DSP would put round it."""
