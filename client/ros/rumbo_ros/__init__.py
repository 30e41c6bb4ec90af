"""Rumbo in place of AMCL. `core` decides, `bridge` translates messages, and `ros1` and `ros2` are the nodes."""
