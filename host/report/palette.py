"""Okabe and Ito's palette, which readers with colour blindness can tell apart."""

BLUE, ORANGE, GREEN, RED, PURPLE, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#8a949e"
PHASE_COLOURS = {"P": BLUE, "S": RED, "SH": ORANGE}
