"""The members of `preset="accurate"`, and the seasonal adjustment that some of them rest on."""
