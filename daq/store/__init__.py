"""Runs on disk. While a journal exists it is the truth, and the HDF5 file is built from it."""
