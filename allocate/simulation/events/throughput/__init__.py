"""The flow of product through the components."""
