"""A second search for a tight item limit. It counts the waypoints that each leg will need.

The first search orders cells, and prices the ground by its slope alone. That is too coarse when
every bump costs one of a few dozen items.
"""
