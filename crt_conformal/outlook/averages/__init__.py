"""Average effects: regression with CR2, mixed models, stepped wedges, and those who were lost."""
