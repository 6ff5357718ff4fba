"""Older methods that stand on the common stages but do not end in the joint inversion."""
