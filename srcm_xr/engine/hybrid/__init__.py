"""The method `srcm`: events and the PDE side by side, with mass converting between them."""
