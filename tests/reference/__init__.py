"""A slow, plain second implementation of the model: scalar loops and a time-stepped queue.

It uses the standard library alone and shares no code with `limphome`, so a mistake would have to be made
twice to go unseen. It reads only tidy sites, with every road figure spelt out, and places given by node.
"""

from tests.reference.answer import Answer, NoAnswer, decide

__all__ = ["Answer", "NoAnswer", "decide"]
