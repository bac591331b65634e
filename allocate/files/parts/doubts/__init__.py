"""Signs that a parts list means something other than what is read.

Where the answer depends on what is meant, the list is refused with the flag that settles it. A
warning is for a sign that one reading plainly outweighs.
"""
