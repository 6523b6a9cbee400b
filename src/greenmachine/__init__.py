"""FPGA cores that encode and maximum-likelihood decode short binary codes."""

import sys

from greenmachine._moved import MovedModules

sys.meta_path.append(MovedModules())
