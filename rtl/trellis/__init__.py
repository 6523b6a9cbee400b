"""The decoder of codes with few checks: two searches of a trellis, and a table for hard bits."""
