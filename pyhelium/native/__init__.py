"""The Fortran library. No other package touches the extension modules."""
