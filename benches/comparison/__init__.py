"""The parts of `peers.py`.

`contender` says what a library must offer, `libraries` and `zstd_trees` adapt each one, `checks`
judges their answers, `timing` measures them, and `report` prints the tables.
"""
