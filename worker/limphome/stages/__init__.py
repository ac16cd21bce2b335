"""The four stages of an alarm: enrich, generate, evaluate, select. `decide` and the pipeline share them."""
