"""A picture through a noisy channel, as Mariner 9 sent them."""

from greenmachine.sim.picture.sending import (
    send as send,
    side_by_side as side_by_side,
    to_pixels as to_pixels,
)
