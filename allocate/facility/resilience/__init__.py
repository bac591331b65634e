"""Postulated events: the damage, the order of repairs and the recovery."""

from allocate.facility.resilience.resilience import resilience

__all__ = ["resilience"]
