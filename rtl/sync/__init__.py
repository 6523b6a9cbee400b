"""The frame synchronizer of DVB-S2 and S2X."""
