"""The parts of `paper.py`.

`sweeps` varies C and len-to-dic, `similarity` compares trees, `baselines` times what a query is
set beside, and `report` and `plots` show the results.
"""
