"""Charts and their colours.

`spec` describes a chart once. Plotly draws it for screens (`interactive`), and Matplotlib for documents
(`static`). The flow diagram and the tipping point are SVG in both places, and `forest_table` puts a forest
plot's marks into an HTML table.
"""
