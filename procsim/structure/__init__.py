"""From equations to a `Dae`: matching, index reduction, elimination and diagnosis."""
