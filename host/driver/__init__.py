"""The gateware's driver. It is the same for a board and for the Verilog under Verilator."""
