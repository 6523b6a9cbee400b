"""The iterative example gains what it says. The manual runs both examples as commands."""

import runpy

from helpers import ROOT

from greenmachine.codes import rm


def test_each_iteration_of_the_product_code_gains():
    example = runpy.run_path(str(ROOT / "examples/product_code.py"))
    none, one, two, three = example["bit_error_rates"](rm(4), 1, 300, 3)
    assert none / 3 > one > two > three > 0
    assert not example["bit_error_rates"](rm(3), 12, 20, 1).any()
