"""From a design to what all its histories have in common, and what is amiss in it."""
