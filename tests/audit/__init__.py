"""Replays limphome's routes against the raw OpenStreetMap file.

It imports nothing from limphome and knows only its command line, so that it can judge any checkout.
"""
