"""H, L and G with pynini; composing and storing them."""
