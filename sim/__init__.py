"""The golden model, the engines, and everything that compares them."""
