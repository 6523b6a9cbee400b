"""The near-maximum-likelihood decoder of second-order Reed-Muller codes, and its stages."""
