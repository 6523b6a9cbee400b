"""HQC's whole code: a Reed-Solomon code around the inner cores, in constant time."""
