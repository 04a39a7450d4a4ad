"""Results in words and pictures. Nothing here decides a number.

A package for each topic holds its sentences beside its tables and charts: `verdict`, `conformal`, `patient`,
`checks` and `paper`. `charts`, `documents` and `calculator` turn those into pictures and files.
"""
