"""Repairable systems, event by event.

`simulate` and `service` lead a design through `planning`, `sampling` (which runs the `events` of
each history) and `statistics`, to `results`.
"""
