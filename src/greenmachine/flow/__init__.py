"""Running the tools: export, place and route, compiled simulation and proofs."""
