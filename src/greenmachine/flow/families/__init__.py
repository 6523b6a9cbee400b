"""Synthesis, and place and route: one file for each FPGA family, behind ``device.Device``."""
