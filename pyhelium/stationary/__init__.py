"""The physics that needs no time steps: lines, limits in l, and complex scaling."""
