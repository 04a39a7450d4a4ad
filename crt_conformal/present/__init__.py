"""Words, views, charts, documents, the calculator and exports. Nothing here decides a number."""
