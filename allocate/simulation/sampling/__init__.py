"""Many histories: their random numbers, their batches, and the quick way to run them."""
