"""The bundled studies: a folder each, in the format that users import.

The printed results are under `published/`, which only `report DB published` reads.
"""
