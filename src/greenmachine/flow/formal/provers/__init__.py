"""What decides a claim: ABC, SymbiYosys and the solvers."""
