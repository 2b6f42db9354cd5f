"""The little of MATLAB that case files use. Nothing that a file names is ever called."""
