"""Charts are described once, and drawn by Plotly for the screen and by Matplotlib for files."""
