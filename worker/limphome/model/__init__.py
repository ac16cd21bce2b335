"""The mathematics: arrays in, numbers out. `docs/model.md` gives the formulas.

Times are hours from the moment the truck sets off. Nodes, links and workshops are array indices.
"""
