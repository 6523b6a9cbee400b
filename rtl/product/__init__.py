"""Product codes: the line decoder, and the turbo decoder and the encoder of a whole frame."""
