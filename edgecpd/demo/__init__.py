"""`edgecpd demo`: three simulated weeks of a house, through the Monitor that the daemon uses."""
