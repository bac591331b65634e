"""One history, event by event, with each rule in a module of its own."""
