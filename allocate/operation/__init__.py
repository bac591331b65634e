"""The system as operated: what the keys of a design mean, resolved in one place."""
