"""The device, and which part of it a circuit is routed on."""
