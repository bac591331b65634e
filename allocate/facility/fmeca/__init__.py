"""Failure modes, effects and criticality analysis."""

from allocate.facility.fmeca.fmeca import fmeca

__all__ = ["fmeca"]
