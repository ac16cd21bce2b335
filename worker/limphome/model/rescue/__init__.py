"""Tow trucks: who comes to each link of an area, and by which roads the truck is towed."""
