"""Play alarms out: draw when each truck fails, follow what happens, and compare policies.

It shares the roads, the flows and the choice of tow truck with the model, but none of its integration, queue
or workshop arithmetic. So its means are also a check on the model's expectations.
"""
