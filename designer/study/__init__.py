"""Studies: a TOML file of options to sweep, run point by point into a folder of results.

docs/studies.md describes the file and the folder.
"""
