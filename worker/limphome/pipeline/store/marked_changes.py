"""How far a flow or speed by place must move before open alarms are planned again for it."""

MARKED_SPEED_SHARE = 0.1
# A flow must move by both.
MARKED_FLOW_SHARE = 0.2
MARKED_FLOW_VPH = 120
# After such a gap the earlier value has begun to fade, so even the same value is a change.
FADED_AFTER_S = 600
