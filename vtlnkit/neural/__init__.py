"""Networks: the only package that imports PyTorch and `transformers`.

`settings` and `hub` import neither, so that every recipe can be read without the `neural` extra.
The rest of the toolkit imports the other modules only when it needs a network.
"""
