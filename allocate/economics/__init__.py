"""Life-cycle cost: one table of events, one pricing, and the savings between two designs."""
