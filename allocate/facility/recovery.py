"""The former place of `Facility`."""

from allocate.facility.resilience.recovery import Facility

__all__ = ["Facility"]
