"""The uplink's designs: one whose fronthaul carries equations, and one with signals."""
