"""Components, fluids and reactions, as functions of numbers or of expressions."""
