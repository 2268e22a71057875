"""Equilibria on a habitat of finite length, in the frame that moves with it."""
