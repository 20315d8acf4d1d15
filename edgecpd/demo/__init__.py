"""`edgecpd demo`: simulated sensors, a private broker and the real daemon."""
