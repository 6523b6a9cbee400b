"""The stages that every core is made of: tables, readout, butterflies and the peak search."""
