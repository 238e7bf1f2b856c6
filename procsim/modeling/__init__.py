"""The language: expressions, variables, equations, events, quantities and errors."""

from .numpy_support import add_array_methods

add_array_methods()
