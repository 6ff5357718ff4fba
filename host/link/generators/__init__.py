"""Function generators: the lines that reach them, and each maker's commands."""
