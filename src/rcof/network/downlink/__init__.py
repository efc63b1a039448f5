"""The downlink's designs: one whose fronthaul carries messages, and one with signals."""
