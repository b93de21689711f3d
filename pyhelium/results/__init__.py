"""What a run gives, and its HDF5 file."""
