"""How well a method does on people it has not seen."""
