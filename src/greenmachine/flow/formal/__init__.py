"""Formal proofs: their properties, the prover, and planted faults."""
