"""One table for each ecosystem, which `edgecpd.payloads.devices` reads."""
