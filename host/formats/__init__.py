"""Files and ObsPy objects in, files out."""
