"""How results show themselves: their `wording`, their `figures`, and the `report`."""
