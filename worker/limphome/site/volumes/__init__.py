"""`limphome import volumes`: published vehicles a day, put on the roads where they were counted."""
