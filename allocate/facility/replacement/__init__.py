"""The age at which to replace parts that wear out."""
