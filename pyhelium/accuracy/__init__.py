"""The errors of the yields, measured from the run itself. docs/checking.md has the method."""
