"""A design as AND gates and inverters, for the provers and for bit-sliced simulation."""
