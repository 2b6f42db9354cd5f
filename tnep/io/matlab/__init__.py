"""An interpreter for the little of MATLAB that case files use. It calls nothing that a file names."""
