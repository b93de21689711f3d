"""The discretisation: B-splines for each radius, and coupled spherical harmonics for the angles."""
