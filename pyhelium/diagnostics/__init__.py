"""Warnings about settings that spoil a result. Each names the input key that cures it."""
