"""Postulated events: the damage, the order of repairs and the recovery."""
