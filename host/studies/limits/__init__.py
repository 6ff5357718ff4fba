"""What an instrument can measure, found by running the emulator and the inversion."""
