"""Outbreak data: the final sizes of households, in each form that they are published."""
