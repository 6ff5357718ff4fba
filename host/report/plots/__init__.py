"""Plots that the browser draws, described as Plotly's traces and layouts."""
