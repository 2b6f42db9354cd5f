"""MATPOWER cases, in .m and .mat files and in PYPOWER dictionaries."""
