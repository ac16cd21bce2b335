"""Play alarms out: draw when each truck fails, follow what happens, and compare policies.

It shares the roads, the flows and the choice of tow truck and van with the model, but none of its arithmetic
for the integration, the queues, the workshops or the driver's clocks. So its means are also a check on the
model's expectations.
"""
