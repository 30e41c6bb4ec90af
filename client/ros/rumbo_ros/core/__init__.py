"""All that the nodes decide. It imports nothing of ROS."""
