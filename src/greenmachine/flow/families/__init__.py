"""Synthesis and place and route, a file for each FPGA family."""
