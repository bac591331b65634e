"""The age at which to replace parts that wear out."""

from allocate.facility.replacement.replacement import replacement

__all__ = ["replacement"]
