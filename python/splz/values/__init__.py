"""Checks the arguments that hold values per node, edge or trip, labelled or not."""
