"""The ROS 2 front: convert, call, convert back."""
