"""Whether rectangles fit on a floor: the one checker behind `packing` and `loading`."""
