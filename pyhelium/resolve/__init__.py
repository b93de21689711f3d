"""Turn a checked input into one `Problem`, in atomic units."""
